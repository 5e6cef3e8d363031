"""What a differential method makes of one epoch."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import NamedTuple

from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.fix import FixWarning, Quality
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.observables.site import Site
from gpsd_lite.positioning.differential.fixed import FixedSolution
from gpsd_lite.positioning.differential.float_filter import FloatSolution
from gpsd_lite.positioning.estimate import Estimate


class RtkEpoch(NamedTuple):
    """What the smoother needs of an epoch."""

    started: GpsTime  # when RTK last began afresh, as it does with each new base
    floating: FloatSolution | None  # None if the float filter skipped this epoch
    fixed: FixedSolution | None
    may_fix: bool  # the base's data was fresh enough
    moved: GpsTime | None = None  # when a static rover last did


class RelativeSolution(NamedTuple):
    quality: Quality
    offset_enu_m: Floats  # from the site of the differences
    covariance: Floats
    age_s: float  # of the base's measurements
    ratio: float | None = None
    rtk: RtkEpoch | None = None
    warnings: tuple[FixWarning, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class DifferentialEstimate(Estimate):
    base: Site
    rtk: RtkEpoch | None

    @classmethod
    def of(cls, estimate: Estimate, base: Site, rtk: RtkEpoch | None) -> DifferentialEstimate:
        return cls(**{each.name: getattr(estimate, each.name) for each in fields(Estimate)}, base=base, rtk=rtk)
