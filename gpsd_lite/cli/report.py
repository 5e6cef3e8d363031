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
from gpsd_lite.wire.framing import Framer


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
            history, from_receiver = _gather(playback, chunks)
        playback.saved.save()
        if not (playback.tally.epochs or from_receiver):
            raise playback.no_fix_error()
        outcome = playback.summary() if playback.tally.kinds else str(playback.no_fix_error())
        why_none = None if playback.tally.kinds else playback.why_no_fix()
        series, facts = history.series(reference), _facts(playback)
        output.write(page(_readable(name), facts, series, has_reference=bool(reference), why_none=why_none).encode())
    tell(outcome)
    if path != "-":
        tell(f"wrote {path}")
    return 0


def _gather(playback: Playback, chunks: Iterable[bytes]) -> tuple[FixColumns, bool]:
    """And whether this is a receiver's output at all: that deserves a page, even if it holds no measurement."""
    history, instant, from_receiver = FixColumns(), None, False
    for chunk in chunks:
        from_receiver = from_receiver or any(Framer(gga=True).feed(chunk))
        for fix in playback.fixes([chunk]):
            history.add(fix)
            instant = instant_of(fix) or instant
        if instant:
            history.chip.feed(chunk, instant[0], instant[1].leap_s)
    return history, from_receiver


def _facts(playback: Playback) -> dict[str, str]:
    """A page is passed on to others, so files go by their names alone."""
    config, facts = playback.config, {}
    if isinstance(config.base, Path):
        facts["Base"] = _readable(config.base.absolute().name)
    facts["Solver"] = f"{config.settings.solver}, on {', '.join(config.settings.systems)}"
    if damaged := playback.engine.counters["frames_damaged"]:
        facts["Damaged frames"] = str(damaged)
    return facts


def _readable(text: str) -> str:
    """A file's name need not be UTF-8."""
    return os.fsencode(text).decode(errors="replace")
