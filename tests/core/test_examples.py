import re

import pytest
from fields import ROOT


def examples(heading):
    section = (ROOT / "docs" / "scripting.md").read_text(encoding="utf-8").split(f"## {heading}\n")[1].split("\n## ")[0]
    return "\n".join(re.findall(r"```python\n(.*?)```", section, re.DOTALL))


@pytest.mark.slow
def test_the_standalone_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(examples("Without QGIS"), names)
    assert names["sd"][0] > 2 * names["sd"][1]
    assert names["draws"].shape == (100, 2)
    assert names["result"].verdict.startswith("The deformation helps")
    assert 20 < names["tomorrow"][0] < 120
    assert names["chances"].shape == (2, 2)
    assert (tmp_path / "rain.html").exists()
