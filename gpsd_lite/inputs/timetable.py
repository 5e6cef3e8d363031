"""Broadcast items from files, handed out when a live receiver would have heard them."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Iterator
from itertools import groupby

import numpy as np

from gpsd_lite.gnss.ephemeris import Broadcast, Ephemeris, GlonassEphemeris, Klobuchar, LeapSeconds
from gpsd_lite.gnss.satellites import System, system_of
from gpsd_lite.gnss.time import DAY_S, GpsTime, past_leap_seconds

_ORIGIN = GpsTime(0, 0.0)
#: How long before its toe a set usually goes on the air, for files that do not say when it did.
_USUAL_LEAD_S = {System.GPS: 7200, System.QZSS: 3600, System.GLONASS: 900, System.BEIDOU: 0, System.GALILEO: -600}


class Timetable:
    """It never changes, so engines may share one. Each asks for what is new between two of its epochs."""

    def __init__(self, items: Iterable[Ephemeris | Klobuchar], leap_s: int | None = None) -> None:
        """There must be an ephemeris. Coefficients that were sent in week 0 are undated, and serve from the start."""
        ephemerides, ionospheres = [], []
        for item in items:
            if isinstance(item, Klobuchar):
                ionospheres.append(item)
            else:
                ephemerides.append(_with_sent(item))
        ephemerides.sort(key=lambda each: (each.satellite, each.message, each.sent))
        toes = sorted(each.toe for each in ephemerides)
        self.first, self.middle, self.last = toes[0], toes[len(toes) // 2], toes[-1]
        entries: list[tuple[float, float, Broadcast]] = []
        for _, sets in groupby(ephemerides, key=lambda each: (each.satellite, each.message)):
            entries += _spans(sets)
        for terms in ionospheres:
            sent = self.middle if terms.sent == _ORIGIN else terms.sent
            entries.append((terms.sent - _ORIGIN, np.inf, dataclasses.replace(terms, sent=sent)))
        if leap_s == past_leap_seconds(self.first) == past_leap_seconds(self.last) and leap_s is not None:
            start_s, end_s = self.first - _ORIGIN - DAY_S, self.last - _ORIGIN + DAY_S
            entries.append((start_s, end_s, LeapSeconds(leap_s, leap_s, None, self.middle)))
        entries.sort(key=lambda entry: entry[0])
        self._from_s = np.array([entry[0] for entry in entries])
        self._until_s = np.array([entry[1] for entry in entries])
        self._items = [entry[2] for entry in entries]

    def news(self, since: GpsTime | None, now: GpsTime) -> list[Broadcast]:
        """What went on the air after `since` and is still valid. After a step back in time, all that is valid."""
        now_s = now - _ORIGIN
        since_s = since - _ORIGIN if since and since <= now else -np.inf
        start, end = self._from_s.searchsorted((since_s, now_s), side="right").tolist()
        return [self._items[index] for index in range(start, end) if self._until_s[index] >= now_s]

    def shortfall(self, time: GpsTime, known: int, unknown: int) -> str:
        """Why too few of the satellites tracked at this time have an orbit."""
        if self.first <= time <= self.last:
            return f"The navigation files hold the orbits of only {known} of {known + unknown} satellites: add one."
        first, last, now = (f"{each.calendar():%F %R}" for each in (self.first, self.last, time))
        return f"The measurements of {now} have no time in common with the navigation files, of {first} to {last}."


def _validity_s(ephemeris: Ephemeris) -> tuple[float, float]:
    """Before and after toe, as `covers` has it."""
    if isinstance(ephemeris, GlonassEphemeris):
        return 1800, 1800
    if system_of(ephemeris.satellite) is System.GALILEO:
        return 1800, ephemeris.fit_hours * 3600
    return ephemeris.fit_hours * 1800 + 120, ephemeris.fit_hours * 1800 + 120


def _with_sent(ephemeris: Ephemeris) -> Ephemeris:
    before_s, after_s = _validity_s(ephemeris)
    if ephemeris.sent and -before_s <= ephemeris.sent - ephemeris.toe <= after_s:
        return ephemeris
    return dataclasses.replace(ephemeris, sent=ephemeris.toe.plus(-_USUAL_LEAD_S[system_of(ephemeris.satellite)]))


def _spans(sets: Iterable[Ephemeris]) -> Iterator[tuple[float, float, Ephemeris]]:
    """From when and until when each of one satellite's sets is handed out.

    A file lacks what was on the air before its day began, or before the satellite rose at its station. The next set
    fills such a gap, from the moment that it is valid.
    """
    covered_s = -np.inf
    for ephemeris in sets:
        toe_s, (before_s, after_s) = ephemeris.toe - _ORIGIN, _validity_s(ephemeris)
        sent_s = (ephemeris.sent or ephemeris.toe) - _ORIGIN
        yield min(sent_s, max(toe_s - before_s, covered_s)), toe_s + after_s, ephemeris
        covered_s = max(covered_s, toe_s + after_s)
