"""All that the engine makes of one epoch."""

from __future__ import annotations

from typing import NamedTuple

from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.fix import Fix
from gpsd_lite.positioning.estimate import Estimate


class Result(NamedTuple):
    """None of its parts changes afterwards."""

    fix: Fix
    epoch: Epoch | None = None  # None for a no-fix which says that no epochs come
    estimate: Estimate | None = None  # None for a no-fix
