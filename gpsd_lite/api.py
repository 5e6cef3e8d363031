"""The engine and replay as programs see them, with nothing of the inside showing."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.engine.result import Result
from gpsd_lite.engine.sources import CorrectionInputs
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.fix import Fix
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.storage.correction_files import correction_files, read_corrections
from gpsd_lite.storage.navigation_files import navigation_files, read_timetable
from gpsd_lite.storage.recording import Recording
from gpsd_lite.storage.state import SavedStore

_Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]


class Engine:
    """Bytes in, fixes out. It opens nothing and reads no clock, and the same bytes give the same fixes however they
    are cut. With `base`, it also takes a live base station's bytes, and with `corrections` a stream of RTCM 3 SSR."""

    def __init__(self, settings: Settings | None = None, *, base: bool = False, corrections: bool = False) -> None:
        inputs = CorrectionInputs(ssr=() if corrections else None)
        self._engine = NavigationEngine(settings, base=() if base else None, corrections=inputs)
        self._waiting: Epoch | None = None  # for its partner from a moving base

    def feed(self, data: bytes) -> list[Fix]:
        """A fix, or a no-fix with its reason, for each epoch that these bytes complete.

        An epoch that comes before its partner from a moving base waits for it, at most until the next epoch.
        """
        results = [self._release()]
        for message in self._engine.decode(bytes(data)):
            if isinstance(message, Epoch):
                results.append(self._release(at_once=True))
                self._waiting = message
                results.append(self._release())
            else:
                self._engine.take(message)
        return [result.fix for result in results if result]

    def feed_base(self, data: bytes) -> None:
        """Bytes from the base, as they arrive. The next epochs use them."""
        self._engine.feed_base(bytes(data))

    def feed_corrections(self, data: bytes) -> None:
        """Bytes of RTCM 3 SSR, as they arrive. The next epochs use them."""
        self._engine.sources.feed_ssr(bytes(data))

    def _release(self, *, at_once: bool = False) -> Result | None:
        epoch = self._waiting
        if epoch is None or (not at_once and self._engine.awaits_base(epoch)):
            return None
        self._waiting = None
        return self._engine.take(epoch)


def replay(
    path: str | os.PathLike[str],
    settings: Settings | None = None,
    *,
    base: str | os.PathLike[str] | None = None,
    state_dir: str | os.PathLike[str] | None = None,
    nav: _Paths = (),
    corrections: _Paths = (),
) -> Iterator[Fix]:
    """A fix or no-fix for each epoch of a recording, as `gpsd-lite replay` prints them.

    `nav` names one RINEX navigation file or several, and `corrections` precise products or recordings of RTCM 3 SSR.
    A file that is missing or empty raises GpsdLiteError at once.
    """
    recording = Recording(path)
    saved = SavedStore(None if state_dir is None else Path(state_dir))
    base_recording = None if base is None else Recording(base)
    navigation = navigation_files(_several(nav), recording, base_recording)
    timetable, inputs = read_timetable(navigation), read_corrections(correction_files(_several(corrections)))
    engine = NavigationEngine(settings, saved.store, base_recording, timetable=timetable, corrections=inputs)
    return _play(recording, engine, saved)


def _several(paths: _Paths) -> Iterable[str | os.PathLike[str]]:
    return [paths] if isinstance(paths, str | os.PathLike) else paths


def _play(recording: Recording, engine: NavigationEngine, saved: SavedStore) -> Iterator[Fix]:
    try:
        for chunk in recording:
            yield from (result.fix for result in engine.results(chunk))
    finally:
        saved.save()
