"""Terms that every satellite sends alike. One satellite's word does not change them against the others'."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from gpsd_lite.gnss.ephemeris import Broadcast, Klobuchar, LeapSeconds
from gpsd_lite.gnss.satellites import System
from gpsd_lite.gnss.time import Utc
from gpsd_lite.navigation.store import Store

_VOTE_LASTS_S = 900.0  # GPS repeats these terms every 750 s
_LEAP_WITNESSES = 2


class Agreement:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._latest: dict[System | None, dict[int, Klobuchar | LeapSeconds]] = {}  # by subject, then by satellite

    def agreed(self, news: Sequence[Broadcast], satellite: int, believed: Utc) -> list[Broadcast]:
        """One satellite's news without the terms that lack support. `believed` is UTC as it was known before."""
        return [
            item
            for item in news
            if not isinstance(item, Klobuchar | LeapSeconds) or self._is_supported(item, satellite, believed)
        ]

    def _is_supported(self, item: Klobuchar | LeapSeconds, satellite: int, believed: Utc) -> bool:
        latest = self._latest.setdefault(item.system if isinstance(item, Klobuchar) else None, {})
        if isinstance(item, Klobuchar) and not any(item.alpha):  # a satellite without an upload has no vote
            return False
        latest[satellite] = item
        votes = Counter(each for each in latest.values() if abs(item.sent - each.sent) < _VOTE_LASTS_S)
        if votes[item] < max(votes.values()):
            return False
        return isinstance(item, Klobuchar) or votes[item] + self._changes_nothing(item, believed) >= _LEAP_WITNESSES

    def _changes_nothing(self, item: LeapSeconds, believed: Utc) -> bool:
        """Then the receiver, or history, is the second witness. To announce or cancel a change takes two satellites."""
        changes = (each.midnight for each in (item, self._store.leap_seconds) if each)
        return item.at(item.sent).leap_s == believed.leap_s and not any(each and each > item.sent for each in changes)
