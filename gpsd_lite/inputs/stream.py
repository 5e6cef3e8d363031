"""One receiver's bytes as epochs, ephemerides and station positions."""

from __future__ import annotations

import dataclasses
import itertools
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import TYPE_CHECKING

from gpsd_lite.gnss.ephemeris import Broadcast, KeplerEphemeris
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.messages import CorrectionFrame, Message
from gpsd_lite.gnss.satellites import PER_SYSTEM, System, satellite_id
from gpsd_lite.gnss.time import GpsTime, Utc
from gpsd_lite.inputs.diagnosis import Diagnosis
from gpsd_lite.inputs.rinex import SNIFF_BYTES, rinex_kind
from gpsd_lite.navigation import beidou, galileo, glonass, lnav, rtcm
from gpsd_lite.navigation.common import Decoder
from gpsd_lite.navigation.store import Store
from gpsd_lite.wire import msm, ubx
from gpsd_lite.wire.framing import Frame, Framer
from gpsd_lite.wire.rtcm import STATION_MESSAGES, SYSTEM_PARAMETERS, read_leap_seconds, read_station

if TYPE_CHECKING:
    from gpsd_lite.inputs.rinex.observations import ObservationReader

#: For each system: how to tell each of its navigation messages, and what assembles it.
DECODERS: dict[int, tuple[tuple[Callable[[ubx.Subframe], bool], Callable[[int], Decoder]], ...]] = {
    System.GPS: ((lnav.carries, lnav.Lnav),),
    System.QZSS: ((lnav.carries, lnav.Lnav),),
    System.GALILEO: ((galileo.carries_inav, galileo.Inav), (galileo.carries_fnav, galileo.Fnav)),
    System.BEIDOU: ((beidou.carries, beidou.Dnav),),
    System.GLONASS: ((glonass.carries, glonass.Strings),),
}
_BACKWARDS_S = 1.0  # a base's two formats stamp one epoch milliseconds apart
_READ_AHEAD_EPOCHS = 32
_CAN_WAIT = (Epoch, CorrectionFrame)  # decoding does not depend on what becomes of these
_SSR_MESSAGES = frozenset((*range(1057, 1063), *range(1240, 1246), 4076))  # GPS, Galileo, and the IGS format
_UBX_KINDS = (ubx.RAWX, ubx.SFRBX, ubx.RAW, ubx.SFRB)


class Stream:
    """Reads the store, but leaves it to the caller to add what is heard: a base's news may have to wait.

    It passes on the frames of the correction `services` that are named, and skips the others'.
    """

    def __init__(
        self, store: Store, near: GpsTime | None = None, *, is_base: bool = False, services: Collection[str] = ()
    ) -> None:
        self.counters: Counter[str] = Counter()
        self.diagnosis = Diagnosis(self.counters)
        self.now: GpsTime | None = None  # of the latest epoch
        self.utc = Utc(0, confirmed=False)  # at that epoch
        self.near = near  # a time within half a week, for formats that hold no week
        self._store = store
        self._is_base = is_base
        self._services = services
        self._framer = Framer(_UBX_KINDS)
        self._arc_numbers = arc_numbers = itertools.count(1)
        self._measurements = ubx.MeasurementReader(self.counters, arc_numbers)
        self._msm = msm.MsmReader(self.counters, store.glonass_channel, arc_numbers)
        self._decoders: dict[tuple[int, int, object], Decoder] = {}
        self._rtcm_leap_s: int | None = None
        self._speaks_ubx = False
        self._start = b""  # the first bytes, which tell RINEX from a receiver's output
        self.rinex: ObservationReader | None = None

    def feed(self, data: bytes) -> Iterator[Message]:
        """Each message is decoded as it is taken. Take them all."""
        counters = self.counters
        counters["bytes"] += len(data)
        if self.rinex is None and len(self._start) < SNIFF_BYTES:
            data = self._choose_reader(data)
        if self.rinex:
            yield from (self._note(each) if isinstance(each, Epoch) else each for each in self.rinex.feed(data))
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
        reader = self._measurements
        epoch = reader.read_rawx(frame.payload) if frame.kind == ubx.RAWX else reader.read_raw(frame.payload)
        if not self._speaks_ubx:
            # A receiver that sends both formats says the same thing twice, and UBX says it better.
            self._speaks_ubx = True
            self._framer.select(_UBX_KINDS, rtcm=self._is_base)
        return [self._note(epoch)]

    def _read_rtcm(self, frame: Frame) -> Sequence[Message]:
        near = self.near if self._is_base else self.now or self.near
        leap_s = self._store.utc(near, self._rtcm_leap_s, True).leap_s if near else 0
        if msm.is_msm(frame.kind):
            if near is None:
                self.counters["undated_measurements"] += 1
                return []
            epochs = self._msm.read(frame, near, leap_s)
            if self._rtcm_leap_s is not None:
                epochs = [dataclasses.replace(each, leap_s=self._rtcm_leap_s, leap_confirmed=True) for each in epochs]
            return [self._note(epoch) for epoch in epochs]
        if frame.kind in rtcm.MESSAGES:
            self.counters["subframes"] += 1
            ephemeris = rtcm.read_ephemeris(frame, near, leap_s)
            return self._learn_week([ephemeris] if ephemeris else [])
        if frame.kind in STATION_MESSAGES:
            return [read_station(frame.payload)]
        if frame.kind in _SSR_MESSAGES and "ssr" in self._services:
            return [CorrectionFrame("ssr", frame.kind, frame.payload)]
        if frame.kind == SYSTEM_PARAMETERS:
            self._rtcm_leap_s = read_leap_seconds(frame)
        return []

    def _note(self, epoch: Epoch) -> Epoch:
        self.counters["epochs"] += 1
        if self.now and (epoch.time is None or epoch.time - self.now < -_BACKWARDS_S):
            self._decoders.clear()  # a reset or another log: half-assembled messages are of another time
        self.now = epoch.time
        if epoch.time:
            self.utc = self._store.utc(epoch.time, epoch.leap_s, epoch.leap_confirmed)
        return epoch

    def _decode(self, subframe: ubx.Subframe) -> Sequence[Message]:
        self.counters["subframes"] += 1
        system, number = subframe.system, subframe.number
        for carries, assembler in DECODERS.get(system, ()):
            if carries(subframe) and 0 < number < PER_SYSTEM:
                decoder = self._decoders.get((system, number, assembler))
                if decoder is None:
                    decoder = self._decoders[system, number, assembler] = assembler(satellite_id(system, number))
                news = decoder.decode(subframe, self.now, self.utc.leap_s)
                return news if self.now else self._learn_week(news)
        if (service := ubx.CORRECTION_SIGNALS.get((system, subframe.signal_id))) and service in self._services:
            return [CorrectionFrame(service, number, subframe.as_sent())]
        self.counters["subframes_skipped"] += 1
        return ()

    def _learn_week(self, news: Sequence[Broadcast]) -> Sequence[Broadcast]:
        """Galileo and BeiDou send their week in full, which dates a stream that has no other date."""
        for item in news:
            if self.near is None and isinstance(item, KeplerEphemeris):
                self.near = item.toe
        return news
