"""What a differential method makes of one epoch."""

from __future__ import annotations

from typing import NamedTuple

from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.fix import Quality


class Relative(NamedTuple):
    quality: Quality
    offset_enu_m: Floats  # from the site of the differences
    covariance: Floats
    ratio: float | None = None
