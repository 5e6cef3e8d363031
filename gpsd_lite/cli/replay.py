"""`gpsd-lite replay`: a recording to one record per epoch, at full speed and in constant memory."""

from __future__ import annotations

import argparse
import importlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import BinaryIO

from gpsd_lite.cli.options import SOLUTION_KEYS, add_config_arguments
from gpsd_lite.cli.output_file import output_file, same_file
from gpsd_lite.cli.playback import LOG_HELP, Playback, tell
from gpsd_lite.cli.progress import progress
from gpsd_lite.gnss.errors import ConfigError
from gpsd_lite.gnss.fix import Fix, Mode, WarningReason
from gpsd_lite.storage.kinds import plain_name

#: Each is a module of `formats` with `document(fixes) -> Iterator[str]`, imported only when chosen.
FORMATS = ("jsonl", "csv", "gpx", "nmea", "kml", "geojson")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", metavar="LOG", help=LOG_HELP)
    parser.add_argument("--format", choices=FORMATS, help="default: by the output's suffix, else jsonl")
    parser.add_argument(
        "--output", metavar="FILE", help="compressed if it ends in .gz, .xz or .bz2; default: standard output"
    )
    parser.add_argument("--events", metavar="FILE", help="also write the position at each time mark here, as CSV")
    parser.add_argument("--smooth", action="store_true", help="with RTK: let later epochs improve earlier ones")
    add_config_arguments(parser, (*SOLUTION_KEYS, "nmea_sentences", "nmea_strict"))


def run(args: argparse.Namespace) -> int:
    playback = Playback(args)
    if args.smooth and not (playback.config.base and playback.config.differential == "rtk"):
        raise ConfigError("--smooth is for RTK: it needs --base, and --differential rtk")
    if args.events and same_file(args.events, args.output or "-"):
        raise ConfigError("--events needs a file of its own")
    name, config = args.format or _format_of(args.output), playback.config
    options = {"chosen": config.nmea_sentences, "strict": config.nmea_strict} if name == "nmea" else {}
    document = partial(importlib.import_module(f"gpsd_lite.formats.{name}").document, **options)
    try:
        with ExitStack() as stack:
            output = stack.enter_context(output_file(args.output, playback.inputs))
            events = stack.enter_context(output_file(args.events, playback.inputs)) if args.events else None
            chunks = stack.enter_context(progress(playback.recording, output))
            fixes = playback.fixes(_flushing(chunks, output), smoothed=args.smooth)
            fixes = _with_events(fixes, playback, events) if events else fixes
            output.writelines(map(str.encode, document(fixes)))
            if not playback.tally.kinds:
                raise playback.no_fix_error()
    finally:
        playback.saved.save()
    tell(playback.summary())
    if config.static_problem:
        tell(config.static_problem)
    elif config.static:
        for line in _survey_result(playback.tally.last):
            tell(line)
    return 0


def _survey_result(fix: Fix | None) -> Iterator[str]:
    """With `static`, the last fix is the best."""
    if fix and fix.mode is Mode.THREE_D and fix.accuracy:
        place = f"{fix.lat_deg:.9f}, {fix.lon_deg:.9f}, {fix.height_m:.3f}"
        bounds = f"{fix.accuracy.horizontal_m:.3f} m horizontally and {fix.accuracy.vertical_m:.3f} m vertically"
        relative = ", relative to the base" if fix.baseline else ""
        yield f"final position ({fix.quality}): {place} m above the ellipsoid, to {bounds} at 95 %{relative}"
        if any(warning.reason is WarningReason.ROVER_MOVED for warning in fix.warnings):
            yield "that is no survey: the antenna moved in the last minute"
        else:
            yield f"for the configuration file: position = [{place}]"


def _format_of(output: str | None) -> str:
    return next((name for name in FORMATS if output and plain_name(output).lower().endswith(f".{name}")), FORMATS[0])


def _with_events(fixes: Iterable[Fix], playback: Playback, output: BinaryIO) -> Iterator[Fix]:
    """Passes the fixes on, and writes the marks that lie between them."""
    from gpsd_lite.analysis.events import HEADER, EventTable

    table = EventTable()
    playback.on_mark = table.add_mark
    output.write(HEADER.encode())
    for fix in fixes:
        output.writelines(map(str.encode, table.add_fix(fix)))
        yield fix
    output.writelines(map(str.encode, table.finish()))
    if playback.tally.kinds:
        none = "the log has no time marks: turn on UBX-TIM-TM2, and wire the camera to the EXTINT pin"
        tell(f"{table.located} of {table.rows} time marks have a position" if table.rows else none)


def _flushing(chunks: Iterable[bytes], output: BinaryIO) -> Iterator[bytes]:
    """Whatever is solved goes out before the next read, which on a live pipe may wait."""
    for chunk in chunks:
        yield chunk
        output.flush()
