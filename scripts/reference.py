"""Write the algorithm reference from the algorithms themselves. Usage: reference.py FILE"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

from headless import finish, start_qgis

HEADER = ["| Name | In the dialog | Default | Meaning |", "|---|---|---|---|"]
INTRODUCTION = """# Algorithms

`make docs` writes this page from the code, and a test fails if the two differ. A parameter without a default may be
left out unless it is marked as required. An asterisk marks those under Advanced."""


def row(parameter: Any) -> str:
    """One parameter."""
    from qgis.core import QgsProcessingParameterDefinition

    from variowarp.processing_provider import compat

    default, meaning = parameter.defaultValue(), parameter.help()
    if parameter.type() == "enum":
        meaning += " " + "; ".join(f"{index}: {option}" for index, option in enumerate(parameter.options())) + "."
    if compat.is_null(default):
        default = "" if parameter.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional else "required"
    mark = " \\*" if parameter.flags() & compat.ADVANCED else ""
    return f"| `{parameter.name()}`{mark} | {parameter.description()} | {default} | {meaning} |"


def page() -> str:
    """The whole reference. The settings that all fitting algorithms share stand once, at the end."""
    from variowarp.processing_provider import parameters
    from variowarp.processing_provider.algorithms import ALGORITHMS

    shared = [row(parameter) for parameter in parameters.fitting()]
    lines = [INTRODUCTION]
    for kind in ALGORITHMS:
        algorithm = kind().create()
        rows = [row(parameter) for parameter in algorithm.parameterDefinitions()]
        lines += [
            "",
            f"## {algorithm.displayName()} (`variowarp:{algorithm.name()}`)",
            "",
            "\n\n".join(algorithm.paragraphs()),
        ]
        fits = algorithm.parameterDefinition("NUGGET") is not None
        lines += ["", *HEADER, *(each for each in rows if not (fits and each in shared))]
        if fits:
            lines += ["", "It also takes the [settings of a fit](#settings-of-a-fit)."]
        if numbers := [
            each.name() for each in algorithm.outputDefinitions() if not algorithm.parameterDefinition(each.name())
        ]:
            lines += ["", f"Further results: {', '.join(f'`{name}`' for name in numbers)}."]
    return "\n".join([*lines, "", "## Settings of a fit", "", *HEADER, *shared, ""])


if __name__ == "__main__":
    start_qgis()
    Path(sys.argv[1]).write_text(page(), encoding="utf-8")
    finish()
