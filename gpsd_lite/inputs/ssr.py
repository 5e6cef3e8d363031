"""A stream of RTCM 3 SSR, live or recorded, read no further than the rover's time."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Iterable

from gpsd_lite.corrections.ssr import SsrProvider
from gpsd_lite.corrections.states import WAITING, CorrectionProblem
from gpsd_lite.gnss.ephemeris import Ephemeris
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.messages import CorrectionFrame, Message
from gpsd_lite.gnss.ssr import SsrUpdate
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.inputs.stream import Stream
from gpsd_lite.navigation.store import Store
from gpsd_lite.wire.ssr import RegionalDatumError, read_ssr

_SIMULTANEOUS_S = 0.1  # a receiver's clock may be tens of milliseconds off
_FAR_AHEAD_S = 10.0
_MAX_WAITING_BYTES = 1 << 18  # of a live stream while the rover is silent; the oldest go first
_PATIENCE_S = 60.0  # every service sends orbits and clocks within this


class SsrInput(SsrProvider):
    """`recording` is empty for a live stream, whose bytes come through `feed`. Ephemerides in it go to the store."""

    def __init__(self, store: Store, recording: Iterable[bytes], counters: Counter[str]) -> None:
        super().__init__("ssr", store)
        self._counters = counters
        self._stream = Stream(store, is_base=True, services=("ssr",))
        self._recording = iter(recording)
        self._live = bytearray()
        self._is_live = False
        self._messages: Iterable[Message] = iter(())
        self._ahead: deque[SsrUpdate] = deque()
        self._first_asked: GpsTime | None = None
        self._has_ssr = self._regional = False

    def feed(self, data: bytes) -> None:
        self._is_live = True
        self._live += data
        del self._live[:-_MAX_WAITING_BYTES]

    def advance(self, now: GpsTime) -> None:
        self._stream.follow(now)
        self._first_asked = self._first_asked or now
        while self._read_ahead(1, now):
            update = self._ahead[0]
            lead_s = update.time - now
            if lead_s <= _SIMULTANEOUS_S:
                self.add(update)
            elif lead_s > _FAR_AHEAD_S and self._is_stray(update, now):
                self._counters["corrections_refused"] += 1
            else:
                return
            self._ahead.popleft()

    def problem(self, time: GpsTime) -> CorrectionProblem:
        if self._regional and not self._pairs:
            return CorrectionProblem("regional_datum", "The SSR is in a regional datum: choose a global stream.")
        if self._ahead and self._ahead[0].time - time > _PATIENCE_S and not self._pairs:
            start, now = self._ahead[0].time.calendar(), time.calendar()
            detail = f"The SSR recording starts on {start:%A at %H:%M}, and the measurements are of {now:%A %H:%M}."
            return CorrectionProblem("another_time", detail)
        if self._has_ssr:
            return super().problem(time)
        if not self._stream.counters["bytes"]:
            return CorrectionProblem(WAITING, "The source of corrections has sent nothing yet.")
        waiting = self._is_live and abs(time - (self._first_asked or time)) < _PATIENCE_S
        hint = ": it has a station's measurements, so give it with --base" if self._stream.counters["epochs"] else ""
        return CorrectionProblem(WAITING if waiting else "no_ssr", f"The stream has no SSR for GPS or Galileo{hint}.")

    def _is_stray(self, update: SsrUpdate, now: GpsTime) -> bool:
        """Whether an update from the future is an error. In a recording it may just be the end of a gap."""
        return self._is_live or (self._read_ahead(2, now) and update.time - self._ahead[1].time > _PATIENCE_S)

    def _read_ahead(self, updates: int, now: GpsTime) -> bool:
        """Decodes until so many updates wait; false if the bytes run out first."""
        while len(self._ahead) < updates:
            for message in self._messages:
                if isinstance(message, Ephemeris):
                    self._store.add(message)
                elif isinstance(message, CorrectionFrame) and (update := self._decode(message, now)):
                    if not update.biases_m:
                        self._ahead.append(update)
                        break
                    self.add(update)  # biases have no time to wait for
            else:
                chunk, self._live = bytes(self._live) or next(self._recording, None), bytearray()
                if chunk is None:
                    return False
                self._messages = self._stream.feed(chunk)
        return True

    def _decode(self, frame: CorrectionFrame, now: GpsTime) -> SsrUpdate | None:
        try:
            update = read_ssr(frame.payload, now)
        except MalformedError as error:
            self._regional |= isinstance(error, RegionalDatumError)
            self._counters["corrections_refused"] += 1
            return None
        self._has_ssr |= update is not None
        return update
