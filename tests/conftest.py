from collections import Counter

import pytest
from hypothesis import Phase, settings

# No shrinking: an example is a seed, so a smaller one is no simpler, and each costs a fit.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=30, phases=[Phase.explicit, Phase.generate]
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """All but a sample of a sweep's cases are slow tests."""
    seen = Counter()
    for item in items:
        if sweep := item.get_closest_marker("sweep"):
            (step,) = sweep.args or (len(items),)
            if seen[item.function] % step:
                item.add_marker("slow")
            seen[item.function] += 1
