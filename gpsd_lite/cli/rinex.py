"""`gpsd-lite rinex`: a recording to RINEX 3 observation and navigation files, in constant memory."""

from __future__ import annotations

import argparse
import datetime as dt
import os
import re
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO

from gpsd_lite.cli.arguments import moment, typed
from gpsd_lite.cli.options import add_config_arguments, load_config
from gpsd_lite.cli.output_file import output_file, same_file
from gpsd_lite.cli.playback import LOG_HELP, files_of, tell
from gpsd_lite.cli.progress import progress
from gpsd_lite.config import values
from gpsd_lite.formats.rinex.conversion import Conversion
from gpsd_lite.formats.rinex.excerpt import Excerpt
from gpsd_lite.formats.rinex.observations import Marker
from gpsd_lite.gnss.errors import ConfigError, GpsdLiteError
from gpsd_lite.gnss.messages import Station
from gpsd_lite.gnss.time import DAY_S
from gpsd_lite.storage.recording import Recording

_MARKER_WIDTH, _ANTENNA_WIDTH, _RADOME_WIDTH = 60, 16, 4
_MAX_ANTENNA_HEIGHT_M = 1000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", metavar="LOG", help=LOG_HELP)
    parser.add_argument("--obs", metavar="FILE", help="write the observations here")
    parser.add_argument("--nav", metavar="FILE", help="write the ephemerides here")
    parser.add_argument("--marker", metavar="NAME", type=typed(_marker), help="the point's name; default: the log's")
    parser.add_argument(
        "--antenna",
        metavar="TYPE",
        type=typed(_antenna),
        help="its IGS name, and radome if it has one; default: as the log says",
    )
    parser.add_argument(
        "--antenna-height",
        metavar="M",
        type=typed(_height),
        help="of its reference point above the marker; default: the key antenna_height",
    )
    seconds = typed(values.between(0.01, DAY_S))
    parser.add_argument("--interval", metavar="S", type=seconds, help="keep only the epochs at its multiples")
    parser.add_argument("--from", dest="start", metavar="TIME", type=typed(moment), help="ISO 8601, in UTC")
    parser.add_argument("--to", dest="end", metavar="TIME", type=typed(moment), help="the last time to keep")
    position = "the header's approximate position; default: the log's station position, or an early fix"
    add_config_arguments(parser, ("systems", "date", "position"), position=position)


def run(args: argparse.Namespace) -> int:
    if not (args.obs or args.nav):
        raise ConfigError("nothing to write: give --obs FILE, --nav FILE or both")
    if args.obs and args.nav and same_file(args.obs, args.nav):
        raise ConfigError("--obs and --nav must be different files")
    if args.start and args.end and args.end < args.start:
        raise ConfigError("--to is before --from")
    settings = load_config(args).settings
    recording = Recording(args.log)
    inputs = [*files_of(recording), args.config]
    with ExitStack() as stack:
        outputs = {name: stack.enter_context(output_file(name, inputs)) for name in (args.obs, args.nav) if name}
        spools = [stack.enter_context(_spool(name)) for name in (args.obs, args.nav)]
        log = Conversion(settings, Excerpt(args.start, args.end, args.interval), *spools)
        with progress(recording) as chunks:
            log.read(chunks)
        if args.obs and not log.observations.epochs:
            raise GpsdLiteError(f"no observations in {recording.name} {log.why_no_observations()}")
        if not args.obs and not log.navigation.ephemerides:
            raise GpsdLiteError(f"no ephemerides in {recording.name} {log.why_no_ephemerides()}")

        name = args.marker or re.sub(r"[^ -~]", "_", Path(recording.name).name.partition(".")[0])[:_MARKER_WIDTH]
        height_m = settings.antenna_height if args.antenna_height is None else args.antenna_height
        marker = Marker(name or "UNKNOWN", height_m, log.station.updated(Station(log.ecef_m, antenna=args.antenna)))
        created = dt.datetime.now(dt.UTC)
        for path, document in (
            (args.obs, log.observations.document(marker, log.leap_s, created)),
            (args.nav, log.navigation.document(log.leap_s, created)),
        ):
            if path:
                outputs[path].writelines(map(str.encode, document))
                outputs[path].flush()  # a full disk must show before either file gets its name

    if args.nav and not log.navigation.ephemerides:
        tell(f"{args.nav} holds no ephemerides {log.why_no_ephemerides()}")
    if args.obs and log.ecef_m is None:
        tell("the log gives no fix, so the header's approximate position is zero: give one with --position")
    if args.obs and (names := " ".join(sorted(log.observations.without_channel))):
        tell(f"{names}: no phase until RTCM 1020 or an MSM5 or MSM7 gives the frequency channel, only code")
    if args.obs and log.observations.out_of_order:
        tell(f"time runs backwards in the log: {log.observations.out_of_order} epochs were left out")
    marks = f" and {log.observations.marks} time marks" if log.observations.marks else ""
    counts = (
        (args.obs, f"{log.observations.epochs} epochs{marks}"),
        (args.nav, f"{log.navigation.ephemerides} ephemerides"),
    )
    tell(", ".join(f"{count} in {path}" for path, count in counts if path))
    return 0


def _spool(output: str | None) -> IO[str]:
    """Beside the output if it can be: a day of observations outgrows a /tmp that is kept in memory."""
    if output is None:
        return Path(os.devnull).open("w+", encoding="ascii")
    folder = Path(output).parent
    on_disk = output != "-" and not folder.is_relative_to("/dev") and os.access(folder, os.W_OK)
    return tempfile.TemporaryFile("w+", encoding="ascii", dir=folder if on_disk else None)


def _marker(text: str) -> str:
    if not re.fullmatch(f"[ -~]{{1,{_MARKER_WIDTH}}}", text):
        raise ValueError(f"up to {_MARKER_WIDTH} printable ASCII characters")
    return text


def _antenna(text: str) -> str:
    found = re.fullmatch(f"([!-~]{{1,{_ANTENNA_WIDTH}}})(?: +([!-~]{{{_RADOME_WIDTH}}}))?", text.strip())
    if not found:
        raise ValueError("an IGS name and, if there is one, a radome, as in 'TRM57971.00 TZGD'")
    return f"{found[1]:<{_ANTENNA_WIDTH}}{found[2] or 'NONE'}"


def _height(text: str) -> float:
    with suppress(ValueError):
        if abs(height_m := float(text)) < _MAX_ANTENNA_HEIGHT_M:
            return height_m
    raise ValueError(f"metres, less than {_MAX_ANTENNA_HEIGHT_M}")
