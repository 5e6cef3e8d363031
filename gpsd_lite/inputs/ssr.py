"""A stream of RTCM 3 SSR, live or recorded, read no further than the rover's time."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Callable, Iterable

from gpsd_lite.corrections.ssr import SsrProvider
from gpsd_lite.corrections.states import WAITING, CorrectionProblem
from gpsd_lite.gnss.ephemeris import Ephemeris
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.messages import CorrectionFrame, Message
from gpsd_lite.gnss.ssr import SsrUpdate
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.inputs.read_ahead import Limits, ReadAhead
from gpsd_lite.inputs.stream import Stream
from gpsd_lite.navigation.store import Store
from gpsd_lite.wire.ssr import RegionalDatumError, read_ssr

_PATIENCE_S = 60.0  # every service sends orbits and clocks within this
_SIMULTANEOUS_S = 0.1  # a receiver's clock may be tens of milliseconds off
_LIMITS = Limits(_SIMULTANEOUS_S, disorder_s=_PATIENCE_S, unread_bytes=1 << 18)


class SsrInput(SsrProvider):
    """`recording` is empty for a live stream, whose bytes come through `feed`. Ephemerides in it go to `take`."""

    def __init__(
        self, store: Store, recording: Iterable[bytes], counters: Counter[str], take: Callable[[Ephemeris], object]
    ) -> None:
        super().__init__("ssr", store)
        self._counters = counters
        self._take = take
        self._stream = Stream(store, is_base=True, services=("ssr",))
        self._reader = ReadAhead[SsrUpdate](self._stream, recording, _LIMITS)
        self._first_asked: GpsTime | None = None
        self._has_ssr = self._regional = False

    def feed(self, data: bytes) -> None:
        self._reader.feed(data)

    def advance(self, now: GpsTime, *, is_sure: bool = True) -> None:
        """Reads all that had been sent by this time, unless that is much and the time is not sure."""
        self._stream.follow(now)
        self._first_asked = self._first_asked or now
        dated = functools.partial(self._dated, now=now)
        if not is_sure and self._reader.is_far_behind(now, dated):
            return
        for update, is_stray in self._reader.due(now, dated):
            if is_stray:
                self._counters["corrections_refused"] += 1
            else:
                self.add(update)

    def problem(self, time: GpsTime) -> CorrectionProblem:
        if self._regional and not self._pairs:
            return CorrectionProblem("regional_datum", "The SSR is in a regional datum: choose a global stream.")
        if (next_time := self._reader.next_time) and next_time - time > _PATIENCE_S and not self._pairs:
            start, now = next_time.calendar(), time.calendar()
            detail = f"The SSR recording starts on {start:%A at %H:%M}, and the measurements are of {now:%A %H:%M}."
            return CorrectionProblem("another_time", detail)
        if self._has_ssr:
            return super().problem(time)
        if not self._stream.counters["bytes"]:
            return CorrectionProblem(WAITING, "The source of corrections has sent nothing yet.")
        waiting = self._reader.is_live and abs(time - (self._first_asked or time)) < _PATIENCE_S
        hint = ": it has a station's measurements, so give it with --base" if self._stream.counters["epochs"] else ""
        return CorrectionProblem(WAITING if waiting else "no_ssr", f"The stream has no SSR for GPS or Galileo{hint}.")

    def _dated(self, message: Message, now: GpsTime) -> tuple[GpsTime, SsrUpdate] | None:
        if isinstance(message, Ephemeris):
            self._take(message)
        elif isinstance(message, CorrectionFrame) and (update := self._decode(message, now)):
            if not update.biases_m:
                return update.time, update
            self.add(update)  # biases have no time to wait for
        return None

    def _decode(self, frame: CorrectionFrame, now: GpsTime) -> SsrUpdate | None:
        try:
            update = read_ssr(frame.payload, now)
        except MalformedError as error:
            self._regional |= isinstance(error, RegionalDatumError)
            self._counters["corrections_refused"] += 1
            return None
        self._has_ssr |= update is not None
        return update
