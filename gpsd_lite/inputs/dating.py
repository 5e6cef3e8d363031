"""Which week it is. The satellites outrank a date that the user gave, and a receiver's 1024-week era."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from gpsd_lite.gnss.time import LAST_LEAP, WEEK_S, GpsTime, past_leap_seconds
from gpsd_lite.navigation.weeks import WeekClaim

ERA_BITS = 10
ERA_WEEKS = 1 << ERA_BITS
_RECOUNT_S = 600.0
_VOTES_AGAINST_RECEIVER = 2  # one satellite may be wrong; a user's date yields to one
_ERAS_AHEAD = (1, 2)


class WeekVerdict(NamedTuple):
    weeks: int  # to be added to the time that was asked about
    votes: int


class WeekVotes:
    """The week that each satellite last claimed."""

    def __init__(self) -> None:
        self.claims: dict[int, WeekClaim] = {}  # by satellite
        self._counted: GpsTime | None = None
        self._verdict: WeekVerdict | None = None

    def cast(self, claim: WeekClaim) -> None:
        if self.claims.get(claim.satellite) != claim:
            self.claims[claim.satellite], self._counted = claim, None

    def any_time(self) -> GpsTime | None:
        """A time within hours, for a stream that has no date at all."""
        return next((claim.time for claim in self.claims.values() if claim.in_full), None)

    def verdict(self, now: GpsTime) -> WeekVerdict | None:
        """By the majority, and in a tie by the least change. `now` must have the right time of week."""
        if self._counted is None or abs(now - self._counted) > _RECOUNT_S:
            self.claims = {key: claim for key, claim in self.claims.items() if claim.is_current(now)}
            ballots = [(claim.in_full, claim.weeks_ahead(now)) for claim in self.claims.values()]
            in_full = [weeks for full, weeks in ballots if full and weeks is not None]
            counts = Counter(in_full or [weeks for _, weeks in ballots if weeks is not None])
            best = max(counts, key=lambda weeks: (counts[weeks], -abs(weeks)), default=None)
            self._counted, self._verdict = now, None if best is None else WeekVerdict(best, counts[best])
        return self._verdict


class Era:
    """Old firmware puts its dates a multiple of 1024 weeks too early."""

    def __init__(self, votes: WeekVotes) -> None:
        self._votes = votes
        self._receiver_week = 0
        self._weeks: int | None = None  # once there is evidence

    def weeks_lacking(self, time: GpsTime, leap_s: int | None) -> int:
        """From an epoch's time, and the leap seconds if the receiver is sure of them."""
        if abs(time.week - self._receiver_week) > 1:  # another log, or the receiver has found out
            self._weeks = None
        self._receiver_week = time.week
        verdict = self._votes.verdict(time)
        if verdict and verdict.votes >= _VOTES_AGAINST_RECEIVER and verdict.weeks % ERA_WEEKS == 0:
            self._weeks = verdict.weeks
        if self._weeks is None and leap_s and time < LAST_LEAP:
            self._weeks = _era_by_leap_seconds(time, leap_s) or None
        return self._weeks or 0


def _era_by_leap_seconds(time: GpsTime, leap_s: int) -> int:
    """A receiver that has heard of more leap seconds than there had been by its date is in a later era."""
    if leap_s <= past_leap_seconds(time) + 1:
        return 0
    later = (eras * ERA_WEEKS for eras in _ERAS_AHEAD)
    return next((weeks for weeks in later if past_leap_seconds(time.plus(weeks * WEEK_S)) == leap_s), 0)
