"""A recording solved from end to end, as `replay` and `report` both need it."""

from __future__ import annotations

import argparse
import itertools
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from gpsd_lite.cli.options import load_config
from gpsd_lite.cli.tally import Tally
from gpsd_lite.corrections.states import WAITING
from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.engine.result import Result
from gpsd_lite.gnss.errors import ConfigError, GpsdLiteError
from gpsd_lite.gnss.fix import Fix
from gpsd_lite.gnss.messages import TimeMark
from gpsd_lite.storage.correction_files import correction_files, read_corrections
from gpsd_lite.storage.navigation_files import navigation_files, read_timetable
from gpsd_lite.storage.recording import STANDARD_INPUT, Recording
from gpsd_lite.storage.state import SavedStore

_RUN_EPOCHS = 32
LOG_HELP = "UBX, RTCM 3 or RINEX observations, compressed or not; a directory of them; or - for standard input"


class Playback:
    def __init__(self, args: argparse.Namespace) -> None:
        self.config = config = load_config(args)
        if args.log == str(config.base) == STANDARD_INPUT:
            raise ConfigError("the log and the base cannot both come from standard input")
        self.recording = Recording(args.log)
        base = Recording(config.base) if isinstance(config.base, Path) else None
        navigation = navigation_files(config.nav, self.recording, base)
        if navigation and not config.nav:
            tell(f"ephemerides from {', '.join(each.name for each in navigation)}")
        self.saved = SavedStore(config.state_dir)
        corrections = correction_files(config.correction_files)
        timetable, inputs = read_timetable(navigation), read_corrections(corrections)
        self.engine = NavigationEngine(config.settings, self.saved.store, base, timetable=timetable, corrections=inputs)
        self.tally = Tally()
        self.on_mark: Callable[[TimeMark], None] | None = None  # is told of each as it is read
        self._told: set[str] = set()
        store_path = self.saved.file.path if self.saved.file else None
        #: Never to be overwritten.
        self.inputs = [*files_of(self.recording, base, *navigation, *corrections), args.config, store_path]

    def results(self, chunks: Iterable[bytes]) -> Iterator[Result]:
        """Of every epoch."""
        for result in self._solve(chunks):
            self._note(result.fix)
            yield result

    def fixes(self, chunks: Iterable[bytes], *, smoothed: bool = False) -> Iterator[Fix]:
        """Every epoch's fix or no-fix."""
        if smoothed:
            from gpsd_lite.positioning.differential.smoothing import smooth
            from gpsd_lite.storage.spool import reverse

            epochs = ((result.fix, result.estimate) for result in self._solve(chunks))
            fixes: Iterable[Fix] = smooth(epochs, reverse, self.config.settings)
        elif self.on_mark or self.config.base:  # marks keep their place, and a run of RTK's epochs would take 4 MB
            fixes = (result.fix for result in self._solve(chunks))
        else:
            fixes = self._in_runs(chunks)
        for fix in fixes:
            self._note(fix)
            yield fix

    def _solve(self, chunks: Iterable[bytes]) -> Iterator[Result]:
        for message in itertools.chain.from_iterable(map(self.engine.decode, chunks)):
            if result := self.engine.take(message):
                yield result
            elif self.on_mark and isinstance(message, TimeMark):
                self.on_mark(message)

    def _in_runs(self, chunks: Iterable[bytes]) -> Iterator[Fix]:
        """Solves some epochs before it gives the first: solving and writing then each stay in the CPU's caches.

        No fix waits for the next chunk, and none is lost to an error in a later epoch.
        """
        for chunk in chunks:
            run: list[Fix] = []
            try:
                for result in self._solve((chunk,)):
                    run.append(result.fix)
                    if len(run) == _RUN_EPOCHS:
                        full, run = run, []
                        yield from full
            finally:
                yield from run

    def _note(self, fix: Fix) -> None:
        """Each kind of warning, and of trouble with the base or the corrections, is told once."""
        self.tally.add(fix)
        if (problem := fix.base_problem) and problem.reason not in self._told:
            self._told.add(problem.reason)
            purpose = " for RTK" if fix.baseline else ""
            tell(f"the base is not used{purpose} at {fix.time} ({problem.reason}): {problem.detail}")
        for reason, detail in self.engine.sources.problems.values():
            if reason not in self._told and reason != WAITING:
                self._told.add(reason)
                tell(f"corrections are not used ({reason}): {detail}")
        for warning in fix.warnings:
            if warning.reason not in self._told:
                self._told.add(warning.reason)
                tell(f"warning at {fix.time} ({warning.reason}): {warning.detail}")

    def why_no_fix(self) -> Fix:
        heard_subframes = self.engine.counters["subframes"] > 0
        return self.tally.most_telling_no_fix(heard_subframes=heard_subframes) or self.engine.diagnose()

    def no_fix_error(self) -> GpsdLiteError:
        why = self.why_no_fix()
        epochs = f"the {self.tally.epochs} epochs of " if self.tally.epochs > 1 else ""
        return GpsdLiteError(f"no fix in {epochs}{self.recording.name} ({why.reason}): {why.detail}")

    def summary(self) -> str:
        line = self.tally.summary()
        for counter, words in (("frames_damaged", "damaged frames"), ("corrections_refused", "corrections refused")):
            if count := self.engine.counters[counter]:
                line += f"; {words}: {count}"
        if not self.tally.corrections and (problem := self.engine.sources.problem()) and problem.reason == WAITING:
            line += f"; no corrections: {problem.detail}"
        return line


def files_of(*recordings: Recording | None) -> list[Path]:
    return [file for each in recordings if each for file in each.files or [Path(STANDARD_INPUT)]]


def tell(message: str) -> None:
    if sys.stderr:  # when it is closed, print would fall back on standard output
        print("gpsd-lite:", message, file=sys.stderr)
