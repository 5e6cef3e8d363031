"""The engine and replay as programs see them, with nothing of the inside showing."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.fix import Fix
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.storage.navigation_files import navigation_files, read_timetable
from gpsd_lite.storage.recording import Recording
from gpsd_lite.storage.state import SavedStore


class Engine:
    """Bytes in, fixes out. It opens nothing and reads no clock, and the same bytes give the same fixes however they
    are cut. With `base`, it also takes a live base station's bytes."""

    def __init__(self, settings: Settings | None = None, *, base: bool = False) -> None:
        self._engine = NavigationEngine(settings, base=() if base else None)

    def feed(self, data: bytes) -> list[Fix]:
        """A fix, or a no-fix with its reason, for each epoch that these bytes complete."""
        return self._engine.feed(bytes(data))

    def feed_base(self, data: bytes) -> None:
        """Bytes from the base, as they arrive. The next epochs use them."""
        self._engine.feed_base(bytes(data))


def replay(
    path: str | os.PathLike[str],
    settings: Settings | None = None,
    *,
    base: str | os.PathLike[str] | None = None,
    state_dir: str | os.PathLike[str] | None = None,
    nav: str | os.PathLike[str] | Iterable[str | os.PathLike[str]] = (),
) -> Iterator[Fix]:
    """A fix or no-fix for each epoch of a recording, as `gpsd-lite replay` prints them.

    `nav` names one RINEX navigation file or several. A file that is missing or empty raises GpsdLiteError at once.
    """
    recording = Recording(path)
    saved = SavedStore(None if state_dir is None else Path(state_dir))
    base_recording = None if base is None else Recording(base)
    navigation = navigation_files([nav] if isinstance(nav, str | os.PathLike) else nav, recording, base_recording)
    engine = NavigationEngine(settings, saved.store, base_recording, timetable=read_timetable(navigation))
    return _play(recording, engine, saved)


def _play(recording: Recording, engine: NavigationEngine, saved: SavedStore) -> Iterator[Fix]:
    try:
        for chunk in recording:
            yield from (result.fix for result in engine.results(chunk))
    finally:
        saved.save()
