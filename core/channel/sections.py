"""A survey's cross-sections, found from the places alone, and the middle line that crosses them in order."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress

import numpy as np
from scipy.interpolate import CubicHermiteSpline, CubicSpline
from scipy.spatial import cKDTree
from shapely.geometry import LineString

from ..arrays import BoolArray, FloatArray, IntArray, Points
from ..geometry.trees import build_tree, typical_spacing, untied
from ..runtime.threads import threads_for
from ..runtime.versions import query_tree
from .lines import as_complex, as_points, graph_of, joined, paths_through, unit

#: In typical gaps: the spacing to which a track is thinned, its longest step, and how crooked a section may be.
_THINNED, _LONGEST_STEP, _CROOKED = 0.06, 1.5, 0.5
#: A step is also at most this many times the distance from one of its ends to its second nearest point (Zahn, 1971).
_UNEVEN = 2.5
#: A gap counts as at least so many steps from one point to the next.
_LEAST_GAP = 2.0
#: The two pieces of one section differ in direction by no more than this angle.
_MOST_TURN = np.radians(30)
#: No section is this many times as long as the median one.
_LONGEST = 5.0
#: So many points show whether there are lines at all.
_SAMPLE = 200
_LEAST_POINTS, _LEAST_SECTIONS = 4, 3
#: A channel is at least this many times as long as it is wide.
LEAST_LENGTH = 2.0
_POINTS_BETWEEN = 12


def _lie_on_lines(tree: cKDTree) -> bool:
    """Whether most points have their nearest on opposite sides. Of scattered ones, a quarter do."""
    sample = tree.data[:_SAMPLE]
    steps = as_complex(tree.data[tree.query(sample, [2, 3])[1]] - sample[:, None])
    return bool(np.mean(np.abs(np.angle(steps[:, 0] / steps[:, 1])) > 0.75 * np.pi) > 0.5)


def _corners(track: Points, tolerance: float) -> IntArray:
    """The rows of its ends and corners (Douglas and Peucker, 1973)."""
    corners = np.asarray(LineString(track).simplify(tolerance, preserve_topology=False).coords)
    return np.flatnonzero(np.isin(as_complex(track), as_complex(corners)))


def _turns(line: Points) -> FloatArray:
    """The angle by which a line turns left at each inner vertex."""
    chords = np.diff(as_complex(line))
    return np.angle(chords[1:] / chords[:-1])


def _straight_pieces(tree: cKDTree, gap: float) -> list[Points]:
    """The tracks, cut at their corners. A piece that turns sharply the same way at both ends runs along a bank."""
    distances, near = (each[:, 1:] for each in query_tree(tree, tree.data, 6, threads_for(tree.n), _LONGEST_STEP * gap))
    second = np.append(distances[:, 1], 0)
    rows, columns = np.nonzero(
        np.isfinite(distances) & (distances < _UNEVEN * np.maximum(second[:-1, None], second[near]))
    )
    pieces = []
    for path in paths_through(graph_of(rows, near[rows, columns], distances[rows, columns], tree.n)):
        track = tree.data[path]
        cuts = _corners(track, _CROOKED * gap)
        if len(cuts) > _LEAST_SECTIONS + 1:
            # The gaps of a lone track can be its river's bends, so the track's own legs say what a corner is.
            leg = float(np.median(np.abs(np.diff(as_complex(track[cuts])))))
            cuts = _corners(track, min(_CROOKED * gap, np.tan(_MOST_TURN / 2) * leg / 2))
            cuts = cuts[np.pad(np.abs(_turns(track[cuts])) > _MOST_TURN, 1, constant_values=True)]
        turns = np.pad(_turns(track[cuts]), 1)
        turns = np.sign(turns) * (np.abs(turns) > 2 * _MOST_TURN)
        crosses = turns[1:] * turns[:-1] <= 0
        pieces += [track[start : end + 1] for start, end in zip(cuts[:-1][crosses], cuts[1:][crosses])]
    return [piece for piece in pieces if len(piece) >= _LEAST_POINTS]


def _ends(pieces: Sequence[Points]) -> FloatArray:
    """(pieces, 2), as complex numbers."""
    return as_complex(np.array([piece[[0, -1]] for piece in pieces]))


def _usual_length(pieces: Sequence[Points]) -> float:
    """The length of the piece on which a point lies, as a median."""
    lengths = np.abs(np.diff(_ends(pieces))[:, 0])
    return float(np.median(np.repeat(lengths, [*map(len, pieces)])))


def usual_step(pieces: Sequence[Points]) -> float:
    """The median distance from one point to the next."""
    return float(np.median(np.concatenate([np.abs(np.diff(as_complex(piece))) for piece in pieces])))


def _mended(pieces: list[Points], gap: float) -> list[Points]:
    """Pieces in line are one section if they touch, or if an island parts them and they are no longer than two."""
    ends = _ends(pieces)
    chords = (ends - ends[:, ::-1]).ravel()
    ends = ends.ravel()
    usual = _usual_length(pieces)
    pairs = build_tree(as_points(ends)).query_pairs(usual, output_type="ndarray")
    first, second = pairs.T
    steps = ends[second] - ends[first]
    # The legs of a zigzag are curved in a bend, so their corner can be far sharper than their chords show.
    tips = ends - as_complex(np.array([each[[len(each) // 3, -1 - len(each) // 3]] for each in pieces])).ravel()
    turns = np.abs(np.angle([-chords[first] / chords[second], -tips[first] / tips[second]])).max(axis=0)
    ahead = np.array([steps / unit(chords[first]), -steps / unit(chords[second])])
    in_line = (np.abs(ahead.imag) < _CROOKED * gap + np.tan(_MOST_TURN / 2) * ahead.real).all(axis=0)
    is_short = np.abs(chords[first] + steps - chords[second]) < 2 * usual
    fits: BoolArray = (
        (first // 2 != second // 2)
        & (turns < _MOST_TURN)
        & in_line
        & (is_short | (np.abs(steps) < _LEAST_POINTS * usual_step(pieces)))
    )
    return joined(pieces, pairs[fits][np.argsort((turns + np.abs(steps) / usual)[fits], kind="stable")])


def _in_order(sections: list[Points]) -> list[IntArray]:
    """Each reach's sections. A step costs its length, and more if the two neither face nor touch each other."""
    ends = _ends(sections)
    middles = ends.mean(axis=1)
    across = unit(ends[:, 1] - ends[:, 0])
    places = as_points(middles)
    second = build_tree(places).query(places, [*range(2, min(len(places), 9) + 1)])[1]
    first = np.broadcast_to(np.arange(len(places))[:, None], second.shape)
    steps = middles[second] - middles[first]
    askew = (unit(steps) / across[first]).real ** 2 + (unit(steps) / across[second]).real ** 2
    askew += (across[first] / across[second]).imag ** 2
    are_apart = np.abs(ends[first][..., None] - ends[second][..., None, :]).min(
        axis=(2, 3)
    ) > _LEAST_POINTS * usual_step(sections)
    costs = np.abs(steps) * (1 + are_apart * askew)
    return paths_through(graph_of(first.ravel(), second.ravel(), costs.ravel(), len(places)))


def _without_stubs(reach: list[Points]) -> list[Points]:
    """A track can start or end in midstream. Such a leg's middle is not the river's."""
    if len(reach) <= _LEAST_SECTIONS:
        return reach
    lengths = np.abs(np.diff(_ends(reach))[:, 0])
    first, last = lengths[[0, -1]] < lengths[[1, -2]] / 2
    return reach[int(first) : len(reach) - int(last)]


def reaches_of_sections(points: Points, gap: float) -> list[list[Points]]:
    """Each reach's sections in order, or none. The ``points`` are in the frame, and in random order."""
    # Beside a lone track the survey may seem to have no gaps at all.
    gap = max(gap, _LEAST_GAP * typical_spacing(points))
    cells = np.floor(points / (_THINNED * gap) + 0.382)
    tree = build_tree(untied(points[np.sort(np.unique(as_complex(cells), return_index=True)[1])]))
    if tree.n < _LEAST_POINTS * _LEAST_SECTIONS or not _lie_on_lines(tree):
        return []
    if len(pieces := _straight_pieces(tree, gap)) < _LEAST_SECTIONS:
        return []
    pieces = _mended(pieces, gap)
    # A far longer piece is a track along the river.
    lengths = np.abs(np.diff(_ends(pieces))[:, 0])
    if len(sections := [*compress(pieces, lengths < _LONGEST * np.median(lengths))]) < _LEAST_SECTIONS:
        return []
    reaches = []
    is_taken = np.zeros(len(sections), dtype=bool)
    for path in _in_order(sections):
        reaches.append(_without_stubs([sections[number] for number in path[~is_taken[path]]]))
        is_taken[path] = True
    return [
        reach
        for reach in reaches
        if len(reach) > _LEAST_SECTIONS
        and np.abs(np.diff(_ends(reach).mean(axis=1))).sum() > LEAST_LENGTH * _usual_length(reach)
    ]


def line_through(sections: Sequence[Points]) -> Points:
    """A smooth line through the sections' middles.

    It crosses them at right angles, as far as those agree with a spline through the middles alone. That spline errs by
    about a quarter of the turn from one step to the next. So the legs of a zigzag have no say.
    """
    # From the middle of one half to that of the other, so that a hook at an end hardly counts.
    halves = (np.array_split(as_complex(each), 2) for each in sections)
    across = np.array([second.mean() - first.mean() for first, second in halves])
    middles = np.array([as_complex(np.array(LineString(each).centroid.coords[0])) for each in sections])
    steps = np.diff(middles)
    along = np.append(0, np.cumsum(np.abs(steps) + 1e-9 * np.abs(steps).mean()))
    headings = unit(as_complex(CubicSpline(along, as_points(middles))(along, 1)))
    askew = np.angle(-((across / headings) ** 2)) / 2
    expected = np.mean(np.angle(steps[1:] / steps[:-1]) ** 2) / 16
    headings *= np.exp(1j * askew * min(expected / (np.median(askew**2) + 1e-300), 1))
    # With these lengths, a cubic follows the arc of a circle.
    turns = np.hypot(np.angle(headings[:-1] / unit(steps)), np.angle(headings[1:] / unit(steps))) * 2**0.5
    along = np.append(0, np.cumsum(np.diff(along) / np.cos(turns.clip(0, np.pi) / 4) ** 2))
    # It goes on for half a step beyond each end, where the last leg of a zigzag does.
    along_and_beyond = np.pad(along, 1, "reflect", reflect_type="odd")
    numbers = np.linspace(0.5, len(along) + 0.5, _POINTS_BETWEEN * len(along) + 1)
    wanted = np.interp(numbers, np.arange(len(along_and_beyond)), along_and_beyond)
    return np.asarray(CubicHermiteSpline(along, as_points(middles), as_points(headings))(wanted))
