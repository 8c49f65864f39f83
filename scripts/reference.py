"""Write the algorithm reference, and a page of it for each Help button. Usage: reference.py FILE FOLDER"""

from __future__ import annotations

import sys
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

from headless import finish, start_qgis

HEADER = ["| Name | In the dialog | Default | Meaning |", "|---|---|---|---|"]
INTRODUCTION = """# Algorithms

`make docs` writes this page from the code, and a test fails if the two differ. A parameter without a default may be
left out unless it is marked as required. An asterisk marks those under Advanced."""
STYLE = (
    "body{font:16px/1.5 system-ui,sans-serif;color:#222;background:#fff;max-width:62rem;margin:0 auto;padding:1rem}"
    "table{border-collapse:collapse;width:100%}th,td{padding:.3rem .6rem;text-align:left;vertical-align:top;"
    "border-bottom:1px solid #ddd}td:first-child{width:17rem}code{color:#555;font-size:.8rem}"
    "nav a{margin-right:1em;white-space:nowrap}"
)


class Row(NamedTuple):
    """One parameter."""

    name: str
    label: str
    default: str
    meaning: str
    section: str

    @classmethod
    def of(cls, parameter: Any) -> Row:
        from qgis.core import QgsProcessingParameterDefinition

        from variowarp.processing_provider import compat

        default, meaning = parameter.defaultValue(), parameter.help()
        if parameter.type() == "enum":
            meaning += " " + "; ".join(f"{index}: {option}" for index, option in enumerate(parameter.options())) + "."
        if compat.is_null(default):
            default = "" if parameter.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional else "required"
        section = "Advanced" if parameter.flags() & compat.ADVANCED else "Parameters"
        if parameter.isDestination():
            section = "Outputs"
        return cls(parameter.name(), parameter.description(), str(default), meaning, section)

    def markdown(self) -> str:
        mark = " \\*" if self.section == "Advanced" else ""
        meaning = self.meaning.replace("<L", "\\<L")
        return f"| `{self.name}`{mark} | {self.label} | {self.default} | {meaning} |"

    def html(self) -> str:
        cells = f"{escape(self.label)}<br><code>{self.name}</code>", escape(self.default), escape(self.meaning)
        return "<tr>" + "".join(f"<td>{cell}</td>" for cell in cells) + "</tr>"


def further_results(algorithm: Any) -> list[str]:
    """The outputs that are no layers or files."""
    return [each.name() for each in algorithm.outputDefinitions() if not algorithm.parameterDefinition(each.name())]


def reference(algorithms: list[Any]) -> str:
    """The whole reference. The settings that all fitting algorithms share stand once, at the end."""
    from variowarp.processing_provider import parameters

    shared = [Row.of(parameter) for parameter in parameters.in_dialog_order(parameters.fitting())]
    lines = [INTRODUCTION]
    for algorithm in algorithms:
        rows = [Row.of(parameter) for parameter in algorithm.parameterDefinitions()]
        lines += ["", f"## {algorithm.displayName()} (`variowarp:{algorithm.name()}`)", ""]
        lines += ["\n\n".join(algorithm.paragraphs()), "", *HEADER]
        fits = algorithm.parameterDefinition("NUGGET") is not None
        lines += [row.markdown() for row in rows if not (fits and row in shared)]
        if fits:
            lines += ["", "It also takes the [settings of a fit](#settings-of-a-fit)."]
        if numbers := further_results(algorithm):
            lines += ["", f"Further results: {', '.join(f'`{name}`' for name in numbers)}."]
    return "\n".join([*lines, "", "## Settings of a fit", "", *HEADER, *(row.markdown() for row in shared), ""])


def help_page(algorithm: Any, algorithms: list[Any]) -> str:
    """One algorithm's page, which needs nothing but the others beside it."""
    title = escape(algorithm.displayName())
    lines = [
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><title>Variowarp: {title}</title>',
        f"<style>{STYLE}</style></head><body>",
        f"<h1>{title}</h1><p><code>variowarp:{algorithm.name()}</code></p>",
        *(f"<p>{escape(paragraph)}</p>" for paragraph in algorithm.paragraphs()),
    ]
    rows = [Row.of(parameter) for parameter in algorithm.parameterDefinitions()]
    for section in sorted({row.section for row in rows}, key=["Parameters", "Advanced", "Outputs"].index):
        lines.append(f"<h2>{section}</h2><table><tr><th>Name</th><th>Default</th><th>Meaning</th></tr>")
        lines += [*(row.html() for row in rows if row.section == section), "</table>"]
    if numbers := further_results(algorithm):
        lines.append(f"<p>Further results: <code>{', '.join(numbers)}</code>.</p>")
    links = [f'<a href="{each.name()}.html">{escape(each.displayName())}</a>' for each in algorithms]
    return "\n".join([*lines, "<h2>All algorithms</h2><nav>", *links, "</nav></body></html>", ""])


def main(file: Path, folder: Path) -> None:
    """Write both."""
    from variowarp.processing_provider.algorithms import ALGORITHMS

    algorithms = [kind().create() for kind in ALGORITHMS]
    file.write_text(reference(algorithms), encoding="utf-8")
    folder.mkdir(exist_ok=True)
    for algorithm in algorithms:
        (folder / f"{algorithm.name()}.html").write_text(help_page(algorithm, algorithms), encoding="utf-8")


if __name__ == "__main__":
    start_qgis()
    main(Path(sys.argv[1]), Path(sys.argv[2]))
    finish()
