"""Dilution of precision: how geometry alone magnifies range errors."""

from __future__ import annotations

import math

import numpy as np

from gpsd_lite.estimation.least_squares import invert
from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.errors import SolveError
from gpsd_lite.gnss.fix import Dop


def dilution(direction_enu: Floats, *, height_known: bool = False) -> Dop:
    """From unit vectors to (or from) the satellites, one row each, with equal weights and one receiver clock."""
    design = np.ones((len(direction_enu), 4))
    design[:, :3] = direction_enu
    if height_known:
        design = np.delete(design, 2, axis=1)
    variances = invert(design.T.dot(design)).diagonal().tolist()
    if len(design) < len(variances) or min(variances) <= 0:
        raise SolveError("the satellites' geometry is degenerate")
    horizontal, time = variances[0] + variances[1], variances[-1]
    vertical = 0.0 if height_known else variances[2]
    return Dop(*map(math.sqrt, (horizontal + vertical + time, horizontal + vertical, horizontal, vertical, time)))
