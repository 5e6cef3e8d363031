"""Chang and Paige's smoothed track, for recordings: later epochs improve earlier ones.

Each epoch's position is a known function of the ambiguities, and these are known best at the end. So one pass
backwards gives what a single least-squares solve of all epochs would. Integers found late serve back to the start of
their arcs, wherever the earlier phases agree with them.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.coordinates import ecef_to_geodetic, triple
from gpsd_lite.gnss.fix import Accuracy, Fix, Quality
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.models.geoid import undulation_m
from gpsd_lite.observables.site import Site
from gpsd_lite.positioning.differential.fixed import FixedSolution, HeldIntegers
from gpsd_lite.positioning.differential.float_filter import FloatSolution
from gpsd_lite.positioning.differential.rtk import MAX_FIXED_AGE_S
from gpsd_lite.positioning.differential.solution import DifferentialEstimate
from gpsd_lite.positioning.estimate import Estimate
from gpsd_lite.positioning.integrity import bounds, shifted

_MIN_REDUNDANCY = 3  # one more than forwards, where the float solution is a check too


class _Record(NamedTuple):
    row: int  # in the track
    fix: Fix
    floating: FloatSolution | None
    fixed: FixedSolution | None


_Change = tuple[int, Floats, Quality, Accuracy | None]


def smooth(epochs: Iterable[tuple[Fix, Estimate | None]], *, static: bool) -> list[Fix]:
    """From each epoch's fix and the estimate behind it. The whole log is held in memory."""
    track: list[Fix] = []
    runs: dict[GpsTime, tuple[Site, list[_Record]]] = {}  # each has one base
    for fix, estimate in epochs:
        if isinstance(estimate, DifferentialEstimate) and (rtk := estimate.rtk):
            floating = rtk.floating and rtk.floating._replace(cycles_root=np.empty(0))
            _, records = runs.setdefault(rtk.started, (estimate.base, []))
            records.append(_Record(len(track), fix, floating, rtk.fixed if floating else None))
        track.append(fix)
    for base, records in runs.values():
        for row, ecef_m, quality, accuracy in (_still if static else _moving)(records):
            track[row] = _placed(track[row], base, ecef_m, quality, accuracy)
    return track


def _still(records: list[_Record]) -> Iterator[_Change]:
    """Every epoch gets the final answer."""
    for quality in (Quality.RTK_FIXED, Quality.RTK_FLOAT):
        if final := next((record.fix for record in reversed(records) if record.fix.quality is quality), None):
            yield from ((record.row, np.array(final.ecef_m), quality, final.accuracy) for record in records)
            return


def _moving(records: list[_Record]) -> Iterator[_Change]:
    cycles: dict[int, float] = {}
    hold = later = None
    for row, fix, floating, forward in reversed(records):
        if floating is None:
            continue
        if later is None:
            cycles = dict(zip(floating.position.pairs, floating.doubles.tolist(), strict=True))
        fixed = None
        if forward:
            hold = HeldIntegers(forward)
        elif hold and later:
            fixed = hold.follow(floating.phases, later.time - floating.time)
            hold = hold if fixed else None
        fresh = fix.baseline and fix.baseline.age_s <= MAX_FIXED_AGE_S
        if fixed and fixed.is_precise and fixed.redundancy >= _MIN_REDUNDANCY and fresh:
            accuracy = bounds(*fixed.covariance.diagonal().tolist())
            yield row, floating.site.offset(fixed.fit.solution[:3]), Quality.RTK_FIXED, accuracy
        elif fix.quality is Quality.RTK_FLOAT:
            yield row, floating.site.offset(floating.position.given(cycles)), fix.quality, fix.accuracy
        for ending in reversed(floating.endings):
            ending.recover(cycles)
        later = floating


def _placed(fix: Fix, base: Site, ecef_m: Floats, quality: Quality, accuracy: Accuracy | None) -> Fix:
    if not (fix.ecef_m and fix.integrity and fix.baseline):
        return fix
    lat_deg, lon_deg, height_m = ecef_to_geodetic(ecef_m.tolist())
    return dataclasses.replace(
        fix,
        quality=quality,
        lat_deg=lat_deg,
        lon_deg=lon_deg,
        height_m=height_m,
        altitude_msl_m=height_m - undulation_m(lat_deg, lon_deg),
        ecef_m=triple(ecef_m),
        accuracy=accuracy,
        integrity=shifted(fix.integrity, base.axes.dot(ecef_m - fix.ecef_m)),
        baseline=dataclasses.replace(fix.baseline, enu_m=triple(base.axes.dot(ecef_m - base.ecef_m))),
    )
