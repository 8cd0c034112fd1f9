"""Centre lines on a flat map. A point is a complex number: metres east, plus metres north times i."""

import cmath
import math
from collections.abc import Iterable
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from v2x_messages.geo import LocalPlane
from v2x_messages.standards.map.topology import Point, rounded

Line = list[complex]


def to_line(shape: Iterable[Point], plane: LocalPlane) -> Line:
    """The shape without its repeated nodes."""
    line: Line = []
    for position in shape:
        point = complex(*plane.to_xy(*position))
        if not line or abs(point - line[-1]) > 0.05:
            line.append(point)
    return line


def to_shape(line: Line, plane: LocalPlane) -> list[Point]:
    return [rounded(plane.to_lat_lon(point.real, point.imag)) for point in line]


def length(line: Line) -> float:
    return sum(abs(after - before) for before, after in pairwise(line))


def start_direction(line: Line, over: float) -> complex:
    """The unit vector along the first `over` metres, which one misplaced node sways little."""
    chord, left = 0j, over
    for before, after in pairwise(line):
        step = after - before
        chord += step * min(left / abs(step), 1)
        if (left := left - abs(step)) <= 0:
            break
    chord = chord or line[1] - line[0]
    return chord / abs(chord)


def end_direction(line: Line, over: float) -> complex:
    return -start_direction(line[::-1], over)


def degrees_left(before: complex, after: complex) -> float:
    """The turn from one direction to another, from -180 to 180."""
    return math.degrees(cmath.phase(after / before))


def gaps(points: NDArray[np.complex128], line: Line) -> NDArray[np.float64]:
    """Each point's distance from the line."""
    nodes = np.array(line)
    steps, offsets = np.diff(nodes), points[:, None] - nodes[:-1]
    share = np.clip((offsets * steps.conjugate()).real / np.maximum(np.abs(steps) ** 2, 1e-9), 0, 1)
    return np.asarray(np.abs(offsets - share * steps).min(axis=1), dtype=np.float64)


def curve(start: complex, leaving: complex, end: complex, arriving: complex) -> Line:
    """A smooth way between two points, each passed in a given direction (a cubic Bézier curve)."""
    reach = abs(end - start) / 3
    first, second = start + leaving * reach, end - arriving * reach
    return [
        (1 - t) ** 3 * start + 3 * t * (1 - t) * ((1 - t) * first + t * second) + t**3 * end
        for t in (step / 5 for step in range(6))
    ]
