"""Everything heard from the satellites that is still of use, looked up by the time it is wanted for."""

from __future__ import annotations

import dataclasses
from collections.abc import Set

from gpsd_lite.gnss.ephemeris import (
    Broadcast,
    Ephemeris,
    GlonassEphemeris,
    Health,
    KeplerEphemeris,
    Klobuchar,
    LeapSeconds,
)
from gpsd_lite.gnss.satellites import System
from gpsd_lite.gnss.time import DAY_S, GpsTime, Utc, past_leap_seconds

SETS_PER_SATELLITE = 6
KEEP_NEWEST_S = 7 * DAY_S  # too old for a fix, but still good for planning
KEEP_OTHERS_S = 4 * 3600
KEEP_ALMANAC_S = 180 * DAY_S
IONOSPHERE_VALID_S = 7 * DAY_S
LEAP_SECONDS_VALID_S = 28 * DAY_S  # a leap second is announced at least eight weeks ahead

_IONOSPHERE_PREFERENCE = (System.GPS, System.QZSS, System.BEIDOU)


class Store:
    def __init__(self) -> None:
        self.ephemerides: dict[int, list[Ephemeris]] = {}  # by satellite; the last heard comes last
        self.almanacs: dict[int, KeplerEphemeris] = {}
        self.ionospheres: dict[System, Klobuchar] = {}
        self.leap_seconds: LeapSeconds | None = None
        self.restored_leap_seconds: LeapSeconds | None = None  # as an earlier run saved them
        self.withheld: Set[int] = frozenset()  # satellites whose ephemerides are in doubt, and are not saved
        self.revision = 0  # rises with every change worth saving
        self.orbit_revision = 0  # rises when the choice of an ephemeris may have changed

    def add(self, item: Broadcast) -> None:
        if isinstance(item, Health):
            self._set_health(item)
        elif isinstance(item, Klobuchar):
            if any(item.alpha):  # all zeros is what a satellite without an upload sends
                self.revision += _is_news(item, self.ionospheres.get(item.system))
                self.ionospheres[item.system] = item
        elif isinstance(item, LeapSeconds):
            self.revision += _is_news(item, self.leap_seconds)
            self.leap_seconds = item
        elif isinstance(item, KeplerEphemeris) and item.message == "almanac":
            known = self.almanacs.get(item.satellite)
            # Satellites uploaded on different days send different almanacs at once: keep to the newer.
            if known is None or not 0 <= known.toe - item.toe < KEEP_NEWEST_S:
                self.almanacs[item.satellite] = item
                self.revision += 1
        else:
            self._add_ephemeris(item)

    def discard(self, ephemeris: Ephemeris) -> None:
        satellite = ephemeris.satellite
        self._replace(satellite, [each for each in self.ephemerides[satellite] if each != ephemeris])
        if not self.ephemerides[satellite]:
            del self.ephemerides[satellite]

    def withhold(self, satellites: Set[int]) -> None:
        self.revision += satellites != self.withheld
        self.withheld = satellites

    def ephemeris(self, satellite: int, time: GpsTime) -> Ephemeris | None:
        """The set the satellite was sending at that time, as far as we know; otherwise the one nearest in time.

        Galileo's I/NAV goes before F/NAV, whose clock is for another pair of bands.
        """

        def rank(candidate: Ephemeris) -> tuple[bool, bool, float]:
            since_sent_s = time - candidate.sent if candidate.sent else -DAY_S
            on_air = since_sent_s >= -60
            return candidate.message == "FNAV", not on_air, since_sent_s if on_air else abs(time - candidate.toe)

        candidates = [each for each in reversed(self.ephemerides.get(satellite, ())) if each.covers(time)]
        return candidates[0] if len(candidates) == 1 else min(candidates, key=rank, default=None)

    def glonass_channel(self, satellite: int) -> int | None:
        sets = self.ephemerides.get(satellite)
        return sets[-1].channel if sets and isinstance(sets[-1], GlonassEphemeris) else None

    def ionosphere(self, time: GpsTime) -> Klobuchar | None:
        for system in _IONOSPHERE_PREFERENCE:
            terms = self.ionospheres.get(system)
            if terms and abs(time - terms.sent) < IONOSPHERE_VALID_S:
                return terms
        return None

    def utc(self, time: GpsTime, receiver_leap_s: int | None = None, receiver_sure: bool = False) -> Utc:
        """By the satellites' own word, else by the receiver's, else the best guess marked as unconfirmed.

        What the satellites said in an earlier run yields to what the receiver has from them now.
        """
        known = self.leap_seconds
        if known and abs(time - known.sent) < LEAP_SECONDS_VALID_S:
            disputed = receiver_sure and receiver_leap_s not in (None, known.before_s, known.after_s)
            if not (disputed and known is self.restored_leap_seconds):
                return known.at(time)
        if receiver_sure and receiver_leap_s is not None:
            return Utc(receiver_leap_s, confirmed=True)
        once_known_s = known.at(time).leap_s if known and known.sent < time else 0
        return Utc(max(past_leap_seconds(time), once_known_s, receiver_leap_s or 0), confirmed=False)

    def expire(self, time: GpsTime) -> None:
        """Forget what is too old for any use. What is dated later stays: the stream may be a replay."""
        for satellite, sets in list(self.ephemerides.items()):
            kept = [each for each in sets[:-1] if time - each.toe < KEEP_OTHERS_S]
            kept += [each for each in sets[-1:] if time - each.toe < KEEP_NEWEST_S]
            self.ephemerides[satellite] = kept
            if not kept:
                del self.ephemerides[satellite]
        self.almanacs = {key: each for key, each in self.almanacs.items() if time - each.toe < KEEP_ALMANAC_S}

    def _add_ephemeris(self, new: Ephemeris) -> None:
        sets = self.ephemerides.get(new.satellite, [])
        for known in sets:
            if known == new and not (known.sent and new.sent and new.sent < known.sent):
                return
        others = [each for each in sets if (each.message, each.toe) != (new.message, new.toe)]
        self._replace(new.satellite, [*others[1 - SETS_PER_SATELLITE :], new])

    def _set_health(self, word: Health) -> None:
        """Bad health counts at once, for every set. Good health comes back with the next whole ephemeris."""
        sets = self.ephemerides.get(word.satellite, [])
        if word.health and any(each.healthy and not _with_health(each, word).healthy for each in sets):
            self._replace(word.satellite, [_with_health(each, word) for each in sets])

    def _replace(self, satellite: int, sets: list[Ephemeris]) -> None:
        self.ephemerides[satellite] = sets
        self.revision += 1
        self.orbit_revision += 1


def _with_health(ephemeris: Ephemeris, word: Health) -> Ephemeris:
    return dataclasses.replace(ephemeris, health=word.health) if ephemeris.message == word.message else ephemeris


def _is_news(new: Klobuchar | LeapSeconds, known: Klobuchar | LeapSeconds | None) -> bool:
    """Unchanged terms are news once a day, so that the saved copy's date stays fresh."""
    return known is None or new != known or new.sent.tow_s // DAY_S != known.sent.tow_s // DAY_S
