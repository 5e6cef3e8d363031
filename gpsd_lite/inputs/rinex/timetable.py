"""What navigation files hold, handed out when a live receiver would have heard it."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Iterator
from itertools import groupby

import numpy as np

from gpsd_lite.gnss.ephemeris import Broadcast, Klobuchar, LeapSeconds
from gpsd_lite.gnss.time import DAY_S, ORIGIN, GpsTime, past_leap_seconds
from gpsd_lite.inputs.rinex.records import Record


class Timetable:
    """It never changes, so engines may share one. Each asks for what is new between two of its epochs."""

    def __init__(self, records: Iterable[Record], ionospheres: Iterable[Klobuchar], leap_s: int) -> None:
        """There must be a record. Coefficients without a date serve from the start."""
        records = sorted(records, key=lambda record: record[:3])
        toes_s = sorted(record.toe_s for record in records)
        self.first, self.middle, self.last = (ORIGIN.plus(toes_s[at]) for at in (0, len(toes_s) // 2, -1))
        inav = {(record.satellite, record.toe_s) for record in records if record.message == "INAV"}
        wanted = (each for each in records if each.message != "FNAV" or (each.satellite, each.toe_s) not in inav)
        entries: list[tuple[float, float, Record | Broadcast]] = []
        for _, sets in groupby(wanted, key=lambda record: record[:2]):
            entries += _spans(sets)
        for terms in ionospheres:
            sent = self.middle if terms.sent == ORIGIN else terms.sent
            entries.append((terms.sent - ORIGIN, np.inf, dataclasses.replace(terms, sent=sent)))
        if leap_s == past_leap_seconds(self.first) == past_leap_seconds(self.last):
            entries.append((toes_s[0] - DAY_S, toes_s[-1] + DAY_S, LeapSeconds(leap_s, leap_s, None, self.middle)))
        entries.sort(key=lambda entry: entry[0])
        self._from_s = np.array([entry[0] for entry in entries])
        self._until_s = np.array([entry[1] for entry in entries])
        self._items = [entry[2] for entry in entries]

    def news(self, since: GpsTime | None, now: GpsTime) -> list[Broadcast]:
        """What went on the air after `since` and is still valid. After a step back in time, all that is valid."""
        now_s = now - ORIGIN
        since_s = since - ORIGIN if since and since <= now else -np.inf
        start, end = self._from_s.searchsorted((since_s, now_s), side="right").tolist()
        items = [self._items[index] for index in range(start, end) if self._until_s[index] >= now_s]
        return [item.ephemeris() if isinstance(item, Record) else item for item in items]

    def shortfall(self, time: GpsTime, known: int, unknown: int) -> str:
        """Why too few of the satellites tracked at this time have an orbit."""
        if known or self.first <= time <= self.last:
            return f"The navigation files hold the orbits of only {known} of {known + unknown} satellites: add one."
        first, last = (f"{each.calendar():%F %R}" for each in (self.first, self.last))
        return f"The measurements have no time in common with the navigation files, which run from {first} to {last}."


def _spans(sets: Iterable[Record]) -> Iterator[tuple[float, float, Record]]:
    """From when and until when each of one satellite's sets is handed out.

    A file lacks what was on the air before its day began, or before the satellite rose at its station. The next set
    fills such a gap, from the moment that it is valid.
    """
    covered_s = -np.inf
    for record in sets:
        start_s, end_s = record.validity_s
        yield min(record.sent_s, max(start_s, covered_s)), end_s, record
        covered_s = max(covered_s, end_s)
