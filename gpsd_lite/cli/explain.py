"""`gpsd-lite explain`: one epoch of a recording, step by step."""

from __future__ import annotations

import argparse
import datetime as dt
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple, TypeAlias

from gpsd_lite.analysis.explanation import explanation
from gpsd_lite.cli.arguments import moment, typed
from gpsd_lite.cli.options import add_config_arguments
from gpsd_lite.cli.playback import LOG_HELP, Playback
from gpsd_lite.cli.progress import progress
from gpsd_lite.engine.sources import CorrectionStatus
from gpsd_lite.gnss.errors import GpsdLiteError
from gpsd_lite.gnss.fix import Fix, instant_of
from gpsd_lite.gnss.time import DAY_S, WEEK_S, GpsTime, Utc
from gpsd_lite.positioning.estimate import Estimate

#: The instant that `--at` means, given an epoch near it.
Target: TypeAlias = Callable[[GpsTime, Utc], GpsTime]

_REACH_S = 15.1  # half of a reference station's usual interval between epochs


class _Solved(NamedTuple):
    fix: Fix
    estimate: Estimate | None
    corrections: CorrectionStatus


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", metavar="LOG", help=LOG_HELP)
    parser.add_argument(
        "--at",
        type=typed(_target),
        metavar="TIME",
        help="a fix's time, its UTC time of day (13:55:00) or its gps_tow_s; default: the last fix",
    )
    add_config_arguments(parser)


def run(args: argparse.Namespace) -> int:
    playback = Playback(args)
    with progress(playback.recording) as chunks:
        status = playback.engine.sources.status
        epochs = (_Solved(fix, estimate, status()) for fix, _, estimate in playback.results(chunks))
        chosen = _nearest(epochs, args.at, playback) if args.at else _last(epochs)
    if chosen:
        solver = playback.config.settings.solver
        print(explanation(chosen.fix, chosen.estimate, solver, chosen.corrections), end="", flush=True)
    if not (chosen and (args.at or playback.tally.kinds)):
        raise playback.no_fix_error()
    return 0


def _target(text: str) -> Target:
    with suppress(ValueError):
        if 0 <= (tow_s := float(text)) < WEEK_S:
            return lambda time, _: time.nearest(tow_s)
    with suppress(ValueError):
        clock = dt.time.fromisoformat(text.upper() if text[1:2] != ":" else f"0{text.upper()}")
        zone_s = (clock.utcoffset() or dt.timedelta()).total_seconds()
        day_s = clock.hour * 3600 + clock.minute * 60 + clock.second + clock.microsecond / 1e6 - zone_s
        if ":" in text:
            return lambda time, utc: time.nearest(day_s + utc.leap_s, DAY_S)
    try:
        instant = moment(text)
    except ValueError:
        raise ValueError("a time such as 2026-06-01T12:00:00Z or 12:00:00, or seconds of the GPS week") from None
    return lambda *_: instant


def _last(epochs: Iterable[_Solved]) -> _Solved | None:
    """By then the most ephemerides have been heard. Without any fix, the epoch with the most satellites."""
    chosen, best = None, (False, 0)
    for result in epochs:
        fix, estimate, _ = result
        merit = (estimate is not None, 0 if estimate or not fix.satellites else fix.satellites.tracked)
        if merit >= best:
            chosen, best = result, merit
    return chosen


def _nearest(epochs: Iterator[_Solved], target: Target, playback: Playback) -> _Solved | None:
    """Reads no further than it must. None if no epoch has a time."""
    chosen, least_s = None, _REACH_S
    first = last = None
    for result in epochs:
        if instant := instant_of(result.fix):
            first, last = first or result.fix.time, result.fix.time
            late_s = instant[0] - target(*instant)
            if abs(late_s) < least_s:
                chosen, least_s = result, abs(late_s)
            if chosen and late_s >= 0:
                break
    if first and not chosen:
        raise GpsdLiteError(f"{playback.recording.name} has no epoch at that time: it runs from {first} to {last}")
    return chosen
