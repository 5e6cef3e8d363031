"""The RTCM 3 frames of one stream as messages, dated by whatever is known of the week."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from gpsd_lite.gnss.constants import LIGHT_MPS, Triple
from gpsd_lite.gnss.ephemeris import Ephemeris
from gpsd_lite.gnss.epoch import UNKNOWN_CHANNEL, Epoch
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.messages import Message
from gpsd_lite.gnss.satellites import System
from gpsd_lite.gnss.time import DAY_S, WEEK_S, GpsTime, past_leap_seconds
from gpsd_lite.inputs.dating import WeekVotes
from gpsd_lite.models.orbits import satellite_state
from gpsd_lite.navigation import rtcm
from gpsd_lite.navigation.store import Store
from gpsd_lite.wire.cells import WEEK_MS, ObservationMessage, time_of
from gpsd_lite.wire.framing import Frame
from gpsd_lite.wire.observations import RtcmEpochReader, holds_observations
from gpsd_lite.wire.rtcm import ABOUT_STATION, SYSTEM_PARAMETERS, read_about_station, read_leap_seconds

_FRESH_S = 3600.0  # an older GLONASS ephemeris is not dated anew, for it says only the time of day
_PREDICTION_HOLDS_S = 20.0  # a range changes by 20 km in this time, and may be 150 km off


class RtcmInput:
    """`near` is a time within half a week. A base's is the rover's, given to `follow`; any other stream keeps its own.

    `votes_of_base` is asked for the week while the stream's own `votes` say nothing. `keep_unknown_channels` keeps the
    code of a GLONASS satellite without an ephemeris.
    """

    def __init__(
        self,
        store: Store,
        counters: Counter[str],
        votes: WeekVotes,
        arc_numbers: Iterator[int],
        *,
        near: GpsTime | None,
        is_base: bool,
        votes_of_base: Callable[[], WeekVotes] | None,
        keep_unknown_channels: bool,
    ) -> None:
        self.near = near
        self._store = store
        self._counters = counters
        self._votes = votes
        self._votes_of_base = votes_of_base
        self._is_base = is_base
        self._keep_unknown_channels = keep_unknown_channels
        self._reader = RtcmEpochReader(counters, self._glonass_channel, self._predict_m, arc_numbers)
        self._now: GpsTime | None = None  # `near` at the latest frame, once it has the right time of week
        #: Each satellite's latest ephemeris message and when it came, to be read again when the date changes.
        self._ephemerides: dict[tuple[int, int], tuple[Frame, GpsTime | None]] = {}
        self._position_m: Triple | None = None
        self._rough_position_m: Triple | None = None  # for a stream that does not state its own
        self._predictions: dict[int, tuple[GpsTime, float]] = {}
        self._leap_s: int | None = None  # by message 1013, once it is believed
        self._leap_said: tuple[int | None, int | None] = (None, None)  # by the last two

    def follow(self, now: GpsTime, rough_position_m: Triple | None) -> None:
        self.near, self._rough_position_m = now, rough_position_m

    @staticmethod
    def holds_observations(frame: Frame) -> bool:
        return holds_observations(frame.kind)

    def read(self, frame: Frame) -> Sequence[Message]:
        """Raises MalformedError."""
        if holds_observations(frame.kind):
            return self._read_observations(frame)
        if frame.kind in rtcm.MESSAGES:
            self._counters["subframes"] += 1
            return self._read_ephemeris(frame)
        if frame.kind in ABOUT_STATION:
            station = read_about_station(frame)
            self._position_m = station.ecef_m or self._position_m
            return [station]
        if frame.kind == SYSTEM_PARAMETERS:
            self._leap_said = self._leap_said[1], read_leap_seconds(frame)
        return []

    def _read_observations(self, frame: Frame) -> Sequence[Message]:
        near = self.near or self._votes.any_time() or (self._votes_of_base and self._votes_of_base().any_time())
        if near is None:
            self._counters["undated_measurements"] += 1
            return []
        message = self._reader.decode(frame, near, self._leap_seconds(near))
        if not self._is_base and message.time_ms is not None:
            message = self._in_right_week(message, message.time_ms)
            near = self.near = time_of(message.time_ms or 0)
        ephemerides = self._move_to(near) if message.time_ms is not None else []
        return [*ephemerides, *map(self._with_leap_seconds, self._reader.gather(message))]

    def _in_right_week(self, message: ObservationMessage, time_ms: int) -> ObservationMessage:
        if message.system is System.GLONASS:  # its stamp may lack the weekday
            return message
        now = time_of(time_ms)
        verdict = self._votes.verdict(now) or (self._votes_of_base and self._votes_of_base().verdict(now))
        return message._replace(time_ms=time_ms + verdict.weeks * WEEK_MS) if verdict and verdict.weeks else message

    def _read_ephemeris(self, frame: Frame) -> list[Ephemeris]:
        earlier = self._move_to(self.near) if self._is_base and self.near else []
        claim = rtcm.read_week(frame)
        self._ephemerides[frame.kind, rtcm.read_satellite(frame)] = frame, self._now
        if claim and not self._is_base:
            self._votes.cast(claim)
            if self._now is None and (self.near or claim.in_full):  # no measurement yet: its own time must do
                had_date, self.near = self.near, claim.in_week_near(self.near or claim.time)
                if not had_date:
                    return self._read_again()
        return earlier + self._dated(frame)

    def _move_to(self, now: GpsTime) -> list[Ephemeris]:
        """Gives the ephemerides that came while the date was unknown, or another."""
        before, self._now = self._now, now
        return [] if before and abs(now - before) < DAY_S / 2 else self._read_again()

    def _read_again(self) -> list[Ephemeris]:
        ephemerides = []
        for frame, heard in self._ephemerides.values():
            if heard is None or self._now is None or abs(math.remainder(self._now - heard, WEEK_S)) < _FRESH_S:
                with contextlib.suppress(MalformedError):
                    ephemerides += self._dated(frame)
        return ephemerides

    def _dated(self, frame: Frame) -> list[Ephemeris]:
        """Nothing without a date, or if the ephemeris would pass for current although it is of another week."""
        claim = rtcm.read_week(frame)
        if self.near is None or (claim and claim.weeks_ahead(self.near)):
            return []
        return [rtcm.read_ephemeris(frame, self.near, self._leap_seconds(self.near))]

    def _leap_seconds(self, near: GpsTime) -> int:
        """A station is believed at once where history agrees, else when it repeats itself; never if it lags."""
        before, said = self._leap_said
        if said is not None and said != self._leap_s:
            history_s = past_leap_seconds(near)
            if said >= history_s and (said == before or (said == history_s and self._leap_s is None)):
                self._leap_s = said
        return self._store.utc(near, self._leap_s, True).leap_s

    def _with_leap_seconds(self, epoch: Epoch) -> Epoch:
        return epoch if self._leap_s is None else dataclasses.replace(epoch, leap_s=self._leap_s, leap_confirmed=True)

    def _glonass_channel(self, satellite: int) -> int | None:
        channel = self._store.glonass_channel(satellite)
        return UNKNOWN_CHANNEL if channel is None and self._keep_unknown_channels else channel

    def _predict_m(self, satellite: int, time: GpsTime) -> float | None:
        made = self._predictions.get(satellite)
        if made is None or abs(time - made[0]) > _PREDICTION_HOLDS_S:
            position_m, ephemeris = self._position_m or self._rough_position_m, self._store.ephemeris(satellite, time)
            if position_m is None or ephemeris is None:
                return None
            *satellite_m, clock_s = satellite_state(ephemeris, time)
            made = self._predictions[satellite] = time, math.dist(satellite_m, position_m) - LIGHT_MPS * clock_s
        return made[1]
