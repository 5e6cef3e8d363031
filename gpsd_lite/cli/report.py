"""`gpsd-lite report`: a recording to one self-contained page of plots."""

from __future__ import annotations

import argparse
import os
from collections.abc import Iterable
from pathlib import Path

from gpsd_lite.analysis.report.history import FixColumns
from gpsd_lite.cli.arguments import typed
from gpsd_lite.cli.options import add_config_arguments
from gpsd_lite.cli.output_file import output_file
from gpsd_lite.cli.playback import LOG_HELP, Playback, tell
from gpsd_lite.cli.progress import progress
from gpsd_lite.config import values
from gpsd_lite.config.extras import require_extra
from gpsd_lite.gnss.fix import instant_of
from gpsd_lite.gnss.settings import check_place
from gpsd_lite.storage.kinds import plain_name


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", metavar="LOG", help=LOG_HELP)
    parser.add_argument("--output", metavar="FILE", help="default: the log's name with .html, in this directory")
    parser.add_argument(
        "--reference", type=typed(values.place), metavar="LAT,LON,H", help="the true position, to measure errors from"
    )
    add_config_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if reference := args.reference:
        check_place("reference", reference)
    playback = Playback(args)
    require_extra("plots", "report")
    from gpsd_lite.analysis.report.page import page

    name = Path(playback.recording.name).absolute().name
    path = args.output or (Path(plain_name(name) or "report").stem if args.log != "-" else "report") + ".html"
    with output_file(path, playback.inputs) as output:
        with progress(playback.recording) as chunks:
            history = _gather(playback, chunks)
        playback.saved.save()
        if not playback.tally.epochs:
            raise playback.no_fix_error()
        outcome = playback.summary() if playback.tally.kinds else str(playback.no_fix_error())
        settings = playback.config.settings
        facts = {"Result": _readable(outcome), "Solver": f"{settings.solver}, on {', '.join(settings.systems)}"}
        output.write(page(_readable(name), facts, history.series(reference), has_reference=bool(reference)).encode())
    tell(outcome)
    if path != "-":
        tell(f"wrote {path}")
    return 0


def _gather(playback: Playback, chunks: Iterable[bytes]) -> FixColumns:
    history, instant = FixColumns(), None
    for chunk in chunks:
        for fix in playback.fixes([chunk]):
            history.add(fix)
            instant = instant_of(fix) or instant
        if instant:
            history.chip.feed(chunk, instant[0], instant[1].leap_s)
    return history


def _readable(text: str) -> str:
    """A file's name need not be UTF-8."""
    return os.fsencode(text).decode(errors="replace")
