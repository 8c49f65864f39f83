"""The command line of both benchmarks: which studies to run, and what becomes of their results."""

from __future__ import annotations

import argparse
import inspect
import os
import subprocess
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Callable

import pages
import results

_USUAL_DRAWS = 20


class Options:
    """What a study is given. It notes whether the study had to go without something."""

    def __init__(self, data: Path | None, draws: int) -> None:
        self._data = data
        self.draws = draws
        self.is_whole = draws == _USUAL_DRAWS

    @property
    def data(self) -> Path | None:
        """The folder with the data sets that are not in the repository, if one was given."""
        if self._data is None:
            self.is_whole = False
        return self._data


Study = Callable[[Options], object]


def _code_of(page: str, study: Study, shared: Sequence[Path]) -> str:
    return results.fingerprint(page, [Path(inspect.getfile(study)), *shared])


def outdated(page: str, studies: dict[str, Study], shared: Sequence[Path] = ()) -> list[str]:
    """The studies that have no result from today's code, or times from a busy host. The longest come first."""
    before = results.stored(page)

    def is_current(name: str) -> bool:
        if name not in before or before[name]["code"] != _code_of(page, studies[name], shared):
            return False
        return page != "speed" or not results.was_busy(before[name])

    names = [name for name in studies if not is_current(name)]
    return sorted(names, key=lambda name: -before.get(name, {}).get("seconds", 0))


def run(page: str, name: str, study: Study, options: Options, shared: Sequence[Path] = ()) -> None:
    """Run a study, and store its result if it is whole."""
    result = results.measured(page, lambda: study(options), _code_of(page, study, shared))
    if options.is_whole:
        results.store(page, name, result)
    else:
        print(f"\nThe result of {name} is not stored, since it lacks the data folder or the usual draws.")


def _in_a_process(name: str, arguments: argparse.Namespace, threads: dict[str, str]) -> bool:
    """Whether the study ran to its end. Its output comes in one piece."""
    command = [sys.executable, sys.argv[0], name, "--here", f"--draws={arguments.draws}"]
    if arguments.data:
        command.append(f"--data={arguments.data}")
    done = subprocess.run(command, env={**os.environ, **threads}, stdout=subprocess.PIPE, text=True, check=False)
    print(done.stdout, flush=True)
    return done.returncode == 0


def main(page: str, all_studies: Sequence[Study], shared: Sequence[Path], side_by_side: bool) -> None:
    """Run the studies of docs/<page>.md, which all depend on the ``shared`` files, and write the pages.

    Studies that measure no time run ``side_by_side``, one on each core.
    """
    studies = {study.__name__: study for study in all_studies}
    parser = argparse.ArgumentParser(description=f"Write the tables of docs/{page}.md.")
    parser.add_argument("studies", nargs="*", help=f"any of {', '.join(studies)}; by default, all that are outdated")
    parser.add_argument("--data", type=Path, help="a folder with the data sets that docs/accuracy.md lists")
    parser.add_argument("--draws", type=int, default=_USUAL_DRAWS, help="another number is only printed")
    parser.add_argument("--here", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.studies if name not in studies]:
        parser.error(f"there is no study {', '.join(unknown)}; there are {', '.join(studies)}")
    if arguments.here:
        (name,) = arguments.studies
        run(page, name, studies[name], Options(arguments.data, arguments.draws), shared)
        return

    names = arguments.studies or outdated(page, studies, shared)
    print(f"Studies to run: {', '.join(names) or 'none'}.", flush=True)
    processes = min(os.cpu_count() or 1, len(names)) if side_by_side and names else 1
    threads = {"VARIOWARP_THREADS": "1", "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"} if processes > 1 else {}
    with ThreadPoolExecutor(processes) as pool:
        have_ended = list(pool.map(lambda name: _in_a_process(name, arguments, threads), names))
    if failed := [name for name, has_ended in zip(names, have_ended) if not has_ended]:
        sys.exit(f"These studies failed: {', '.join(failed)}. The results of the others are stored.")
    pages.write()
