"""The benchmarks' results, and the pages that they write."""

import importlib
import json

import pytest
from fields import ROOT


@pytest.fixture
def benchmarks(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module("running")


def test_the_pages_hold_the_stored_results(benchmarks):
    texts = benchmarks.pages.texts()
    assert len(texts) == 3
    for path, text in texts.items():
        assert path.read_text(encoding="utf-8") == text, (
            f"run benchmarks/pages.py, and leave {path.name}'s tables to it"
        )


def test_a_table_replaces_only_what_is_between_its_marks(benchmarks):
    page = "Before\n<!-- table: A -->\nold\n<!-- end -->\nAfter\n"
    filled = benchmarks.pages.filled(page, {"A": [["x-y", "b", "c"], ["-0.5", "", r"\1"]]})
    table = "| x-y | b | c |\n|---|---|---|\n| −0.5 | | \\1 |"
    assert filled == f"Before\n<!-- table: A -->\n\n{table}\n\n<!-- end -->\nAfter\n"
    for text, titles in ((page, "AB"), (page, ""), (2 * page, "A")):
        with pytest.raises(ValueError, match="one result and one place"):
            benchmarks.pages.filled(text, {title: [["x"]] for title in titles})


def test_only_a_whole_study_is_stored_and_a_run_resumes(benchmarks, monkeypatch, tmp_path):
    results = benchmarks.results
    monkeypatch.setattr(results, "FOLDER", tmp_path)
    monkeypatch.setattr(results, "commit", lambda page: "abc1234")
    monkeypatch.setattr(results, "machine", lambda: "a machine")

    def whole(options):
        results.header("A", "Case", "Error")
        results.row("One", 0.12345)

    def stopped(options):
        whole(options)
        raise KeyboardInterrupt

    def with_data(options):
        if not options.data:
            whole(options)

    studies = {study.__name__: study for study in (whole, stopped, with_data)}
    shared = tmp_path / "cases.py"
    shared.write_text("one")
    for name in ("whole", "with_data"):
        benchmarks.run("accuracy", name, studies[name], benchmarks.Options(None, 20), [shared])
    benchmarks.run("accuracy", "few_draws", whole, benchmarks.Options(None, 2), [shared])
    with pytest.raises(KeyboardInterrupt):
        benchmarks.run("accuracy", "stopped", stopped, benchmarks.Options(None, 20), [shared])

    (file,) = (tmp_path / "accuracy").iterdir()
    stored = json.loads(file.read_text())
    assert (file.name, stored["commit"]) == ("whole.json", "abc1234")
    assert stored["tables"] == {"A": [["Case", "Error"], ["One", "0.123"]]}
    assert benchmarks.outdated("accuracy", studies, [shared]) == ["stopped", "with_data"]
    timed = {**stored, "code": benchmarks._code_of("speed", whole, [shared])}
    for stolen, repeated in ((0.01, []), (0.3, ["whole"])):
        results.store("speed", "whole", {**timed, "stolen": stolen})
        assert benchmarks.outdated("speed", {"whole": whole}, [shared]) == repeated
    shared.write_text("another")
    assert set(benchmarks.outdated("accuracy", studies, [shared])) == set(studies)
