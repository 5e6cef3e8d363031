"""RINEX navigation files: those that are named, or else those that lie beside RINEX observations."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from gpsd_lite.gnss.ephemeris import Klobuchar
from gpsd_lite.gnss.errors import GpsdLiteError, MalformedError
from gpsd_lite.inputs.rinex import rinex_kind
from gpsd_lite.storage import kinds
from gpsd_lite.storage.recording import Recording

if TYPE_CHECKING:
    from gpsd_lite.inputs.rinex.timetable import Timetable

MAX_RECORDS = 200_000  # three weeks of all systems, in some 150 MB


def navigation_files(named: Iterable[str | os.PathLike[str]], *recordings: Recording | None) -> list[Recording]:
    """If none is named, those that go with the first of the recordings that has any."""
    if files := [Recording(path, kinds.EPHEMERIDES) for path in named]:
        return files
    return next(filter(None, map(_going_with, filter(None, recordings))), [])


def read_timetable(files: list[Recording]) -> Timetable | None:
    if not files:
        return None
    from gpsd_lite.inputs.rinex.navigation import NavigationReader
    from gpsd_lite.inputs.rinex.records import Record
    from gpsd_lite.inputs.rinex.timetable import Timetable

    items: list[Record | Klobuchar] = []
    leap_s = 0
    for name, chunks in itertools.chain.from_iterable(file.logs() for file in files):
        reader = NavigationReader(name)
        try:
            items += itertools.islice(reader.read(chunks), MAX_RECORDS + 1 - len(items))
        except MalformedError as why:
            raise GpsdLiteError(f"{name} cannot be used: {why}") from None
        if len(items) > MAX_RECORDS:
            raise GpsdLiteError(f"{name} brings the ephemerides to over {MAX_RECORDS:,}: give only the log's days")
        leap_s = max(leap_s, reader.leap_s)  # a BeiDou file counts them from 2006
    if not (records := [item for item in items if isinstance(item, Record)]):
        raise GpsdLiteError(f"there is no ephemeris in {', '.join(file.name for file in files)}")
    return Timetable(records, [item for item in items if isinstance(item, Klobuchar)], leap_s)


def _going_with(recording: Recording) -> list[Recording]:
    if not (recording.path and rinex_kind(recording.start())):
        return []
    if recording.is_collection:
        with suppress(GpsdLiteError):
            within = Recording(recording.path, kinds.EPHEMERIDES)
            within.start()  # raises if an archive's only file is the observations
            return [within]
    return [Recording(path, kinds.EPHEMERIDES) for path in _beside(recording.path, recording)]


def _beside(path: Path, recording: Recording) -> Iterator[Path]:
    """Those with the same stem as the observations, or with their first day in a standard name."""
    patterns = [re.escape(Path(kinds.plain_name(path.name)).stem) + r"\.\w+"]
    if time := recording.first_time():
        day = time.calendar()
        patterns += [rf"\w{{4}}{day:%j}\w(\d\d)?\.{day:%y}\w", rf"\w{{9}}_\w_{day:%Y%j}\d{{4}}_.*"]
    with suppress(OSError):
        for file in sorted(path.parent.iterdir()):
            fits = re.fullmatch("|".join(patterns), kinds.plain_name(file.name), re.IGNORECASE)
            if fits and kinds.EPHEMERIDES.named(file.name) and file.is_file() and file.stat().st_size:
                yield file
