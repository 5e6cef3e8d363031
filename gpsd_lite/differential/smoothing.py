"""Chang and Paige's smoothed track, for recordings: later epochs improve earlier ones.

Each epoch's position is a known function of the ambiguities, and these are known best at the end. So one pass
backwards gives what a single least-squares solve of all epochs would. Integers found late serve back to the start of
their arcs, wherever the earlier phases agree with them.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from typing import NamedTuple

from gpsd_lite.differential.differences import Arc
from gpsd_lite.differential.fixing import fixed_position
from gpsd_lite.differential.floating import Floating
from gpsd_lite.differential.rover import Rover
from gpsd_lite.differential.rtk import MAX_FIXED_AGE_S
from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.coordinates import ecef_to_geodetic, triple
from gpsd_lite.gnss.fix import Accuracy, Fix, Quality
from gpsd_lite.models.geoid import undulation_m
from gpsd_lite.models.ranges import Site
from gpsd_lite.solvers.integrity import bounds, moved


class _Record(NamedTuple):
    row: int  # in the track
    floating: Floating
    integers: dict[Arc, float] | None
    base: Site


def smooth(fixes: Iterable[Fix], rover: Rover, *, static: bool) -> list[Fix]:
    """`fixes` must come one at a time from the engine that `rover` belongs to. The whole log is held in memory."""
    track: list[Fix] = []
    records = []
    for fix in fixes:
        if rover.rtk.floating and rover.site and fix.quality:
            integers = rover.rtk.fixed.integers if rover.rtk.fixed else None
            records.append(_Record(len(track), rover.rtk.floating, integers, rover.site))
        track.append(fix)
    cycles: dict[Arc, float] = {}
    held: dict[Arc, float] = {}
    final: Fix | None = None
    for row, floating, integers, base in reversed(records):
        fix, differences = track[row], floating.differences
        if not cycles:
            cycles = {arc: double for (arc, _), double in zip(floating.position.pairs, floating.doubles, strict=True)}
        if fix.quality is Quality.RTK_FIXED or (final is None and fix.quality is Quality.RTK_FLOAT):
            final = final if final and final.quality is Quality.RTK_FIXED else fix
        if static:
            if final and final.ecef_m and final.quality:
                offset_m = differences.site.axes.dot(final.ecef_m - differences.site.ecef_m)
                track[row] = _placed(fix, differences.site, offset_m, base, final.quality, final.accuracy)
        elif integers:
            held = integers
        elif fix.quality is Quality.RTK_FLOAT:
            fixed = fixed_position(differences, held)
            held = fixed.integers if fixed and fixed.spare > 0 else {}
            if fixed and fixed.is_precise and differences.age_s.min() <= MAX_FIXED_AGE_S:
                accuracy = bounds(*fixed.covariance.diagonal().tolist())
                track[row] = _placed(fix, differences.site, fixed.fit.solution[:3], base, Quality.RTK_FIXED, accuracy)
            else:
                track[row] = _placed(
                    fix, differences.site, floating.position.given(cycles), base, fix.quality, fix.accuracy
                )
        for ending in reversed(floating.endings):
            cycles[ending.arc] = cycles.get(ending.reference, 0.0) + ending.cycles.given(cycles).item()
        if floating.is_first:
            cycles, held, final = {}, {}, None
    return track


def _placed(fix: Fix, site: Site, offset_enu_m: Floats, base: Site, quality: Quality, accuracy: Accuracy | None) -> Fix:
    ecef_m = site.offset(offset_enu_m)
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
        integrity=fix.integrity and fix.ecef_m and moved(fix.integrity, site.axes.dot(ecef_m - fix.ecef_m)),
        baseline=fix.baseline and dataclasses.replace(fix.baseline, enu_m=triple(base.axes.dot(ecef_m - base.ecef_m))),
    )
