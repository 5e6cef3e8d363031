"""`gpsd-lite plan`: satellites in view and DOP over the next hours, for a place."""

from __future__ import annotations

import argparse
from functools import partial
from pathlib import Path

import numpy as np

from gpsd_lite.analysis.forecast import forecast, usable_orbits
from gpsd_lite.analysis.plan import plan_table, utc_of
from gpsd_lite.cli.arguments import moment, typed
from gpsd_lite.cli.options import add_config_arguments, load_config
from gpsd_lite.cli.output_file import output_file
from gpsd_lite.cli.playback import files_of, tell
from gpsd_lite.cli.progress import progress
from gpsd_lite.config import values
from gpsd_lite.config.extras import require_extra
from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.coordinates import Geodetic, ecef_to_geodetic
from gpsd_lite.gnss.errors import ConfigError, GpsdLiteError
from gpsd_lite.gnss.satellites import USABLE_SYSTEMS, System
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.gnss.time import GpsTime, past_leap_seconds
from gpsd_lite.inputs.rinex.timetable import Timetable
from gpsd_lite.navigation.store import Store
from gpsd_lite.storage.navigation_files import navigation_files, read_timetable
from gpsd_lite.storage.recording import Recording
from gpsd_lite.storage.state import SavedStore, default_state_dir

IMAGE_FORMATS = ("png", "svg", "pdf")
_MAX_HOURS = 168
_PLOT_POINTS = 361


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("log", metavar="LOG", nargs="?", help="a recording to take the orbits, the place and the time from")
    add("--start", type=typed(moment), metavar="TIME", help="ISO 8601; default: the end of the log, or now")
    add("--hours", type=typed(values.between(0.1, _MAX_HOURS)), default=12.0, metavar="N", help="default: 12")
    add(
        "--step", type=typed(values.between(1, 1440)), default=15.0, metavar="MINUTES", help="of the table; default: 15"
    )
    add("--plot", metavar="FILE", help="also draw it, as .png, .svg or .pdf")
    add_config_arguments(
        parser,
        ("position", "elevation_mask", "systems", "state_dir", "date", "nav"),
        position="the place to plan for; default: the log's last fix",
        state_dir="where the orbits are stored; default without a log: that of run",
    )


def run(args: argparse.Namespace) -> int:
    config = load_config(args)
    settings = config.settings
    if not (args.log or settings.position):
        raise ConfigError("plan needs a place: give --position LAT,LON,H, or a log")
    image_format = _image_format(args.plot) if args.plot else None
    recording = Recording(args.log) if args.log else None
    navigation = navigation_files(config.nav, recording)
    timetable = read_timetable(navigation)
    state_dir = config.state_dir or (None if recording or navigation else default_state_dir())
    store = SavedStore(state_dir).store
    place, log_end = _listen(recording, store, settings, timetable) if recording else (None, None)
    place = Geodetic(*settings.position) if settings.position else place

    if timetable:  # the sets of the plan's own start are the best for it
        for item in timetable.news(
            None, min(max(args.start or log_end or moment("now"), timetable.first), timetable.last)
        ):
            store.add(item)
    systems = {USABLE_SYSTEMS[name] for name in settings.systems}
    start = args.start or _on_the_minute(log_end or _now_or_then(store, systems))
    if not usable_orbits(store, systems, start):
        source = ", ".join(each.name for each in (recording, *navigation) if each) or str(state_dir)
        raise GpsdLiteError(_why_no_orbits(store, systems, start, source))
    if place is None:
        raise GpsdLiteError(f"{args.log} has no fix to take the place from: give --position LAT,LON,H")

    span_s = args.hours * 3600
    foresee = partial(forecast, store, systems, place, settings.elevation_mask, start)
    text = plan_table(foresee(np.arange(0, span_s + 1e-6, args.step * 60).tolist()))
    if image_format:
        from gpsd_lite.analysis.plan_plot import plan_plot

        offsets_s = np.linspace(0, span_s, max(_PLOT_POINTS, round(args.hours * 12))).tolist()
        with output_file(args.plot, [*files_of(recording, *navigation), args.config]) as output:
            output.write(plan_plot(foresee(offsets_s), image_format))
    print(text, end="")
    return 0


def _image_format(name: str) -> str:
    suffix = Path(name).suffix.lower().removeprefix(".")
    if suffix not in IMAGE_FORMATS:
        raise ConfigError(f"the plot's name must end in .png, .svg or .pdf, unlike {name!r}")
    require_extra("plots", "the plot")
    return suffix


def _listen(
    recording: Recording, store: Store, settings: Settings, timetable: Timetable | None
) -> tuple[Geodetic | None, GpsTime | None]:
    """Adds the log's orbits to the store. The plan's mask and systems must not keep the log from giving its place."""
    engine, ecef_m, time = NavigationEngine(Settings(date=settings.date), store, timetable=timetable), None, None
    with progress(recording) as chunks:
        for chunk in chunks:
            for fix, epoch, _ in engine.results(chunk):
                time = epoch.time if epoch else None
                ecef_m = fix.ecef_m or ecef_m
    return ecef_to_geodetic(ecef_m) if ecef_m else None, time


def _now_or_then(store: Store, systems: set[System]) -> GpsTime:
    """Now; but if the orbits are no use now, as those of an old log are, the time when they were heard."""
    now, heard = moment("now"), _last_heard(store)
    if heard is None or usable_orbits(store, systems, now) or not usable_orbits(store, systems, heard):
        return now
    tell(f"the stored orbits say nothing about today, so the plan starts when they were heard, {utc_of(heard):%F}")
    return heard


def _last_heard(store: Store) -> GpsTime | None:
    times = [each.sent or each.toe for sets in store.ephemerides.values() for each in sets]
    return max(times or [almanac.toe for almanac in store.almanacs.values()], default=None)


def _on_the_minute(time: GpsTime) -> GpsTime:
    return time.nearest(past_leap_seconds(time), 60)


def _why_no_orbits(store: Store, systems: set[System], start: GpsTime, source: str) -> str:
    heard = _last_heard(store)
    if heard is None:
        return f"there are no orbits in {source}: give the daemon's --state-dir, or a log with a minute of subframes"
    if not usable_orbits(store, systems, heard):
        return f"there are no orbits of the chosen systems in {source}"
    return (
        f"the orbits in {source} are from {utc_of(heard):%F}, too far from {utc_of(start):%F}: choose another --start"
    )
