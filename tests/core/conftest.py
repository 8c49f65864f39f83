import pytest
from fields import HALVES, two_scales

from variowarp.core import DeformedKriging, Monitor, Partition


@pytest.fixture(scope="session")
def halves():
    return Partition.from_polygons(HALVES, names=["rough", "smooth"])


@pytest.fixture(scope="session")
def data():
    return two_scales(300, 1)


@pytest.fixture(scope="session")
def model(data, halves):
    return DeformedKriging(transform="none").fit(*data, halves)


class Log(list):
    """Collects a monitor's messages."""

    @property
    def monitor(self):
        return Monitor(info=self.append, warn=self.append)

    def has(self, *parts):
        return any(all(part in message for part in parts) for message in self)


@pytest.fixture
def log():
    return Log()
