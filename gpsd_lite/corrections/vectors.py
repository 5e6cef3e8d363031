"""Single vectors as tuples, for which numpy's calls cost ten times the arithmetic."""

from __future__ import annotations

import math
from collections.abc import Sequence

from gpsd_lite.gnss.constants import LIGHT_MPS, Triple


def cross(a: Sequence[float], b: Sequence[float]) -> Triple:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def dot(a: Sequence[float], b: Sequence[float]) -> float:
    """Of the first three elements."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def unit(vector: Sequence[float], sign: int = 1) -> Triple:
    scale = sign / math.hypot(*vector)
    return vector[0] * scale, vector[1] * scale, vector[2] * scale


def along_axes(lengths: Sequence[float], *axes: Triple) -> list[float]:
    """The vector that has these lengths along three axes."""
    return [dot(lengths, components) for components in zip(*axes, strict=True)]


def relativity_m(state: Sequence[float]) -> float:
    """The periodic term of a satellite's clock, −2 r·v/c, from a row of `States`."""
    return -2 * dot(state, state[4:]) / LIGHT_MPS
