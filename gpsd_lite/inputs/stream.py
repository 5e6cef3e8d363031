"""One receiver's bytes as epochs, ephemerides and station positions."""

from __future__ import annotations

import dataclasses
import itertools
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from gpsd_lite.gnss.constants import Triple
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.messages import CorrectionFrame, Interference, Message
from gpsd_lite.gnss.time import GpsTime, Utc
from gpsd_lite.inputs.dating import ERA_BITS, Era, WeekVotes
from gpsd_lite.inputs.diagnosis import Diagnosis
from gpsd_lite.inputs.rinex import SNIFF_BYTES, rinex_kind
from gpsd_lite.inputs.subframes import SubframeInput
from gpsd_lite.navigation.store import Store
from gpsd_lite.wire import status, ubx
from gpsd_lite.wire.framing import GGA, Frame, Framer
from gpsd_lite.wire.solution import NAV_PVT
from gpsd_lite.wire.time_marks import TIM_TM2, TimeMarkReader

if TYPE_CHECKING:
    from gpsd_lite.inputs.rinex.observations import ObservationReader
    from gpsd_lite.inputs.rtcm import RtcmInput

_READ_AHEAD_EPOCHS = 32
_CAN_WAIT = (Epoch, CorrectionFrame, Interference)  # decoding does not depend on what becomes of these
_SSR_MESSAGES = frozenset((*range(1057, 1063), *range(1240, 1246), 4076))  # GPS, Galileo, and the IGS format
_UBX_KINDS = (ubx.RAWX, ubx.SFRBX, ubx.RAW, ubx.SFRB, TIM_TM2)


class Stream:
    """Reads the store, but leaves it to the caller to add what is heard: a base's news may have to wait.

    It passes on the frames of the correction `services` that are named, and skips the others'. `near`,
    `votes_of_base` and `keep_unknown_channels` matter only to RTCM 3: see `RtcmInput`.
    """

    def __init__(
        self,
        store: Store,
        near: GpsTime | None = None,
        *,
        is_base: bool = False,
        services: Collection[str] = (),
        votes_of_base: Callable[[], WeekVotes] | None = None,
        keep_unknown_channels: bool = False,
    ) -> None:
        self.counters: Counter[str] = Counter()
        self.diagnosis = Diagnosis(self.counters)
        self.now: GpsTime | None = None  # of the latest epoch
        self.utc = Utc(0, confirmed=False)  # at that epoch
        self.own_solution: Frame | None = None  # the latest NAV-PVT or GGA, while no UBX measurements have come
        self._store = store
        self._is_base = is_base
        self._services = services
        self._kinds = _UBX_KINDS if is_base else (*_UBX_KINDS, *status.CONDITIONS)
        self._framer = Framer(self._kinds) if is_base else Framer((*self._kinds, NAV_PVT), gga=True)
        self._arc_numbers = arc_numbers = itertools.count(1)
        self._measurements = ubx.MeasurementReader(self.counters, arc_numbers)
        self._marks = TimeMarkReader(store.utc)
        self._votes = votes = WeekVotes()
        self._era = Era(votes)
        self._near = near
        self._position_m: Triple | None = None
        self._votes_of_base = votes_of_base
        self._keep_unknown_channels = keep_unknown_channels
        self._subframes = SubframeInput(store, votes)
        self._speaks_ubx = False
        self._start = b""  # the first bytes, which tell RINEX from a receiver's output
        self.rinex: ObservationReader | None = None

    def follow(self, now: GpsTime, position_m: Triple | None = None) -> None:
        """Gives a base's stream the rover's time, and a position within 100 km if one is known."""
        self._near, self._position_m = now, position_m

    @cached_property
    def _rtcm(self) -> RtcmInput:
        """Made for the first RTCM 3 frame, which most streams never bring."""
        from gpsd_lite.inputs.rtcm import RtcmInput

        return RtcmInput(
            self._store,
            self.counters,
            self._votes,
            self._arc_numbers,
            near=self._near,
            is_base=self._is_base,
            votes_of_base=self._votes_of_base,
            keep_unknown_channels=self._keep_unknown_channels,
        )

    def feed(self, data: bytes) -> Iterator[Message]:
        """Each message is decoded as it is taken. Take them all."""
        counters = self.counters
        counters["bytes"] += len(data)
        if self.rinex is None and len(self._start) < SNIFF_BYTES:
            data = self._choose_reader(data)
        if self.rinex:
            yield from self._noted(self.rinex.feed(data))
            return
        self.diagnosis.hear(data)
        frames = self._framer.feed(data)
        for frame in list(frames) if self._speaks_ubx else frames:  # until then, a frame may change what is sought
            try:
                yield from self._read_ubx(frame) if frame.is_ubx else self._read_rtcm(frame)
            except MalformedError:
                counters["messages_refused"] += 1
        counters["frames_damaged"] = self._framer.damaged

    def read_ahead(self, data: bytes) -> Iterator[Message]:
        """As `feed`, but a run of epochs is decoded before the first is given, where that changes nothing.

        Decoding a run and then solving it takes a sixth less time than doing both by turns, because each stage then
        stays in the processor's caches.
        """
        run: list[Message] = []
        for message in self.feed(data):
            run.append(message)
            can_wait = isinstance(message, _CAN_WAIT) and self._speaks_ubx and self.counters["subframes"] > 0
            if not can_wait or len(run) == _READ_AHEAD_EPOCHS:
                yield from run
                run = []
        yield from run

    def _choose_reader(self, data: bytes) -> bytes:
        """The bytes to read now. RINEX shows only at the end of its first line, which is then read again."""
        before, self._start = self._start, self._start + data[:SNIFF_BYTES]
        if not rinex_kind(self._start):
            return data
        from gpsd_lite.inputs.rinex.observations import ObservationReader

        name = "the base's RINEX" if self._is_base else "the RINEX observations"
        self.rinex = ObservationReader(self.counters, self._store.glonass_channel, self._arc_numbers, name)
        return before + data

    def _read_ubx(self, frame: Frame) -> Sequence[Message]:
        if frame.kind == ubx.SFRBX:
            return self._decode(ubx.read_sfrbx(frame.payload))
        if frame.kind == ubx.SFRB:
            return self._decode(ubx.read_sfrb(frame.payload))
        if frame.kind == TIM_TM2:
            return self._marks.read(frame.payload)
        if frame.kind in status.CONDITIONS:
            return status.read_interference(frame)
        if frame.kind == NAV_PVT:
            self.own_solution = frame
            return ()
        reader = self._measurements
        epoch = reader.read_rawx(frame.payload) if frame.kind == ubx.RAWX else reader.read_raw(frame.payload)
        if not self._speaks_ubx:
            self.diagnosis.hear_ubx(frame.kind)
            # A receiver that sends both formats says the same thing twice, and UBX says it better.
            self._speaks_ubx, self.own_solution = True, None
            self._framer.select(self._kinds, rtcm=self._is_base)
        return self._note(self._in_right_era(epoch))

    def _in_right_era(self, epoch: Epoch) -> Epoch:
        """A base is in the rover's era."""
        if (time := epoch.time) is None:
            return epoch
        if self._is_base and self._near:
            weeks = self._near.full_week(time.week, ERA_BITS) - time.week
        else:
            weeks = self._era.weeks_lacking(time, epoch.leap_s if epoch.leap_confirmed else None)
        return dataclasses.replace(epoch, time=GpsTime(time.week + weeks, time.tow_s)) if weeks else epoch

    def _read_rtcm(self, frame: Frame) -> Sequence[Message]:
        if frame.kind == GGA:
            self.own_solution = frame
            return ()
        self.diagnosis.hear_rtcm(frame.kind, measurements=self._rtcm.holds_observations(frame))
        if frame.kind in _SSR_MESSAGES and "ssr" in self._services:
            return [CorrectionFrame("ssr", frame.kind, frame.payload)]
        if self._is_base and self._near:
            self._rtcm.follow(self._near, self._position_m)
        return list(self._noted(self._rtcm.read(frame)))

    def _noted(self, messages: Iterable[Message]) -> Iterator[Message]:
        for message in messages:
            yield from self._note(message) if isinstance(message, Epoch) else (message,)

    def _note(self, epoch: Epoch) -> Sequence[Message]:
        """The epoch, after whatever its time makes of earlier subframes."""
        self.counters["epochs"] += 1
        before, self.now = self.now, epoch.time
        if epoch.time:
            self.utc = self._store.utc(epoch.time, epoch.leap_s, epoch.leap_confirmed)
        return (*self._subframes.step(before, self.now, self.utc), epoch) if before else (epoch,)

    def _decode(self, subframe: ubx.Subframe) -> Sequence[Message]:
        self.counters["subframes"] += 1
        if (news := self._subframes.decode(subframe, self.now, self.utc)) is not None:
            return news
        service = ubx.CORRECTION_SIGNALS.get((subframe.system, subframe.signal_id))
        if service and service in self._services:
            return [CorrectionFrame(service, subframe.number, subframe.as_sent())]
        self.counters["subframes_skipped"] += 1
        return ()
