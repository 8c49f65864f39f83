"""Predictive scores with default settings, which are the tables of docs/accuracy.md. See ``--help``."""

from __future__ import annotations

import warnings

import answer_studies
import axis_studies
import bend_studies
import covariate_studies
import field_studies
import gap_studies
import geography_studies
import information_studies
import linked_studies
import paper_studies
import polygon_studies
import region_studies
import river_studies
import running
import survey_studies
import terrain_studies
import value_studies
from results import ROOT

from variowarp.core import VariowarpWarning

TOPICS = (
    axis_studies,
    region_studies,
    covariate_studies,
    value_studies,
    bend_studies,
    river_studies,
    polygon_studies,
    answer_studies,
    gap_studies,
    terrain_studies,
    survey_studies,
    field_studies,
    linked_studies,
    paper_studies,
    information_studies,
    geography_studies,
)

if __name__ == "__main__":
    warnings.simplefilter("ignore", VariowarpWarning)
    shared = [ROOT / "benchmarks" / name for name in ("cases.py", "peers.py")]
    running.main("accuracy", [study for topic in TOPICS for study in topic.STUDIES], shared, side_by_side=True)
