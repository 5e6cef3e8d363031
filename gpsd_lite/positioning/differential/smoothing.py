"""Chang and Paige's smoothed track, for recordings: later epochs improve earlier ones.

Each epoch's position is a known function of the ambiguities, and these are known best at the end. So one pass
backwards gives what a single least-squares solve of all epochs would. Integers found late serve back to the start of
their arcs, wherever the earlier phases agree with them.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.coordinates import ecef_to_geodetic, triple
from gpsd_lite.gnss.fix import Accuracy, Fix, Mode, Quality, with_attitude
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.models.geoid import undulation_m
from gpsd_lite.observables.site import Site
from gpsd_lite.positioning.differential.fixed import FixedSolution, HeldIntegers
from gpsd_lite.positioning.differential.float_filter import FloatSolution
from gpsd_lite.positioning.differential.moving_base import with_heading
from gpsd_lite.positioning.differential.solution import DifferentialEstimate, RtkEpoch
from gpsd_lite.positioning.estimate import Estimate
from gpsd_lite.positioning.integrity import bounds, shifted

_MIN_REDUNDANCY = 3  # one more than forwards, where the float solution is a check too
_SAME_PLACE = 3.0  # times a fix's 95 % accuracy

#: Gives the items last first. The caller's may keep them on disk, which bounds the memory that a long log takes.
Reverse: TypeAlias = Callable[[Iterable[Any]], Iterable[Any]]


class _Record(NamedTuple):
    fix: Fix
    base: Site | None = None
    rtk: RtkEpoch | None = None


def smooth(epochs: Iterable[tuple[Fix, Estimate | None]], reverse: Reverse, settings: Settings) -> Iterable[Fix]:
    """From each epoch's fix and the estimate behind it."""
    records = (_record(fix, estimate, static=settings.static) for fix, estimate in epochs)
    if settings.static:
        return (record.fix for record in _with_answers(reverse(_with_answers(reverse(records)))))
    return reverse(_backwards(reverse(records), settings))


def _record(fix: Fix, estimate: Estimate | None, *, static: bool) -> _Record:
    """Without what no later pass needs. The sky is worked out now, since it holds on to the whole estimate."""
    fix = dataclasses.replace(fix, _sky=partial(tuple, fix.sky))
    if not (isinstance(estimate, DifferentialEstimate) and (rtk := estimate.rtk)):
        return _Record(fix)
    floating = None if static or not rtk.floating else rtk.floating._replace(cycles_root=np.empty(0))
    return _Record(fix, estimate.base, rtk._replace(floating=floating, fixed=rtk.fixed if floating else None))


def _with_answers(records: Iterable[_Record]) -> Iterator[_Record]:
    """Gives each epoch of a static rover the first answer met, or the first fixed one, for as long as neither it nor
    its base has moved. Backwards and then forwards, that is the final answer for every epoch."""
    answer: _Record | None = None
    for record in records:
        fix, rtk = record.fix, record.rtk
        if rtk and not (answer and answer.rtk and _is_final(answer.rtk, answer.fix, rtk, fix)):
            answer = record
        if answer and answer.base and (rtk or _agrees(fix, answer.fix)):
            final = answer.fix
            fix = dataclasses.replace(fix, baseline=fix.baseline or final.baseline, base_problem=None)
            yield answer._replace(fix=_placed(fix, answer.base, np.array(final.ecef_m), final.quality, final.accuracy))
        else:
            yield record


def _is_final(rtk: RtkEpoch, fix: Fix, other_rtk: RtkEpoch, other: Fix) -> bool:
    same_place = (rtk.started, rtk.moved) == (other_rtk.started, other_rtk.moved)
    return same_place and (fix.quality is Quality.RTK_FIXED or other.quality is not Quality.RTK_FIXED)


def _agrees(fix: Fix, answer: Fix) -> bool:
    """Without RTK there is only the fix's own accuracy to tell whether the rover stood there."""
    if not (fix.mode is Mode.THREE_D and fix.ecef_m and fix.accuracy and answer.ecef_m):
        return False
    reach_m = _SAME_PLACE * math.hypot(fix.accuracy.horizontal_m, fix.accuracy.vertical_m or 0.0)
    return math.dist(fix.ecef_m, answer.ecef_m) < reach_m


def _backwards(records: Iterable[_Record], settings: Settings) -> Iterator[Fix]:
    estimates: dict[int, float] = {}
    held: HeldIntegers | None = None
    later: FloatSolution | None = None
    for fix, base, rtk in records:
        if not (base and rtk and (floating := rtk.floating)):
            yield fix
            continue
        if later is None or later.previous != floating.time:  # the end of a run of the float filter
            estimates, held = dict(zip(floating.position.pairs, floating.doubles.tolist(), strict=True)), None
        fixed = None
        if rtk.fixed:
            held = HeldIntegers(rtk.fixed)
        elif held and later:
            fixed = held.follow(floating.phases, later.time - floating.time)
            held = held if fixed else None
        if fixed and fixed.is_precise and fixed.redundancy >= _MIN_REDUNDANCY and rtk.may_fix:
            yield _moved(fix, base, floating.site.offset(fixed.fit.solution[:3]), fixed, settings)
        elif fix.quality is Quality.RTK_FLOAT:
            yield _moved(fix, base, floating.site.offset(floating.position.given(estimates)), None, settings)
        else:
            yield fix
        for ending in reversed(floating.endings):
            estimates = ending.recover(estimates)
        later = floating


def _moved(fix: Fix, base: Site, ecef_m: Floats, fixed: FixedSolution | None, settings: Settings) -> Fix:
    """To its smoothed place. A float solution keeps the accuracy that it had forwards, which errs on the safe side."""
    quality = Quality.RTK_FIXED if fixed else Quality.RTK_FLOAT
    if not (settings.moving_base and fix.baseline):
        accuracy = bounds(*fixed.covariance.diagonal().tolist()) if fixed else fix.accuracy
        return _placed(fix, base, ecef_m, quality, accuracy)
    enu_m = base.axes.dot(ecef_m - base.ecef_m)
    accuracy = with_heading(fix.accuracy, enu_m, fixed.covariance) if fixed else fix.accuracy
    baseline = dataclasses.replace(fix.baseline, enu_m=triple(enu_m))
    fix = dataclasses.replace(fix, quality=quality, accuracy=accuracy, baseline=baseline)
    return with_attitude(fix, settings.heading_offset)


def _placed(fix: Fix, base: Site, ecef_m: Floats, quality: Quality | None, accuracy: Accuracy | None) -> Fix:
    if not (fix.ecef_m and fix.integrity and fix.baseline and fix.accuracy and accuracy):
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
        accuracy=dataclasses.replace(fix.accuracy, horizontal_m=accuracy.horizontal_m, vertical_m=accuracy.vertical_m),
        integrity=shifted(fix.integrity, base.axes.dot(ecef_m - fix.ecef_m)),
        baseline=dataclasses.replace(fix.baseline, enu_m=triple(base.axes.dot(ecef_m - base.ecef_m))),
    )
