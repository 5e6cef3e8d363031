"""What one geostationary SBAS satellite has said. Messages are kept whole, and read only for the satellites in view."""

from __future__ import annotations

from typing import NamedTuple

from gpsd_lite.corrections.sbas_grid import IonosphereGrid
from gpsd_lite.gnss.constants import LIGHT_MPS
from gpsd_lite.gnss.time import DAY_S, GpsTime
from gpsd_lite.navigation import sbas
from gpsd_lite.wire.bits import Layout

_ALARM_IODF = 3
_TEST_S = 60.0  # for which a type 0 message counts


class _Heard(NamedTuple):
    time: GpsTime
    layout: Layout
    bits: int

    def __call__(self, name: str) -> int:
        """A field that is an index or a count."""
        value: int = self.layout.read(self.bits, name)
        return value


class FastCorrection(NamedTuple):
    time: GpsTime
    udrei: int
    range_m: float  # to be added to the pseudorange


class LongTermCorrection(NamedTuple):
    iode: int
    origin: GpsTime
    offset_m: tuple[float, ...]  # to be added to x, y, z and the clock
    rate_mps: tuple[float, ...]

    def at(self, time: GpsTime) -> list[float]:
        return [each + rate * (time - self.origin) for each, rate in zip(self.offset_m, self.rate_mps, strict=True)]


class Geo:
    def __init__(self) -> None:
        self._tested: GpsTime | None = None
        self._stopped: GpsTime | None = None
        self._forget()

    def _forget(self) -> None:
        self.grid = IonosphereGrid()
        self._masks: dict[int, tuple[GpsTime, dict[int, int]]] = {}  # by IODP: each GPS PRN's slot, from 0
        self._fast: dict[tuple[int, int], _Heard] = {}  # by IODP and block
        self._long_term: dict[tuple[int, int], _Heard] = {}  # by IODP and slot
        self._udreis: _Heard | None = None
        self._degradations: _Heard | None = None

    def under_test(self, time: GpsTime) -> bool:
        """It has said that it is not for safety of life. Its corrections may be good all the same."""
        return self._tested is not None and abs(time - self._tested) < _TEST_S

    def add(self, message: int, now: GpsTime) -> None:
        kind = sbas.FRAME.read(message, "type")
        if kind == sbas.TEST:  # a system under test fills it as type 2; an empty one means stop
            self._tested, kind = now, sbas.FIRST_FAST
            if not sbas.FRAME.read(message, "body"):
                self._stopped = now
                self._forget()
        if self._stopped and abs(now - self._stopped) < _TEST_S:
            return
        if sbas.FIRST_FAST <= kind <= sbas.LAST_FAST:
            fast = _Heard(now, sbas.FAST, message)
            self._fast[fast("iodp"), kind - sbas.FIRST_FAST] = fast
        elif kind == sbas.MIXED:
            fast = _Heard(now, sbas.MIXED_FAST, message)
            self._fast[fast("iodp"), fast("block")] = fast
            self._add_half(sbas.HALVES.read(message, "second"), now)
        elif kind == sbas.LONG_TERM:
            for half in sbas.HALVES.decode(message).values():
                self._add_half(half, now)
        elif kind == sbas.PRN_MASK:
            numbers = sbas.set_bits(sbas.MASK.read(message, "mask"), 210)[: sbas.SLOTS]
            slots = {number: slot for slot, number in enumerate(numbers) if number <= sbas.LAST_GPS_PRN}
            self._masks[sbas.MASK.read(message, "iodp")] = now, slots
        elif kind == sbas.INTEGRITY:
            self._udreis = _Heard(now, sbas.UDREIS, message)
        elif kind == sbas.DEGRADATION:
            self._degradations = _Heard(now, sbas.DEGRADATIONS, message)
        elif kind == sbas.GRID_MASK:
            self.grid.add_mask(message, now)
        elif kind == sbas.GRID_DELAYS:
            self.grid.add_delays(message, now)

    def fast(self, prn: int, time: GpsTime) -> FastCorrection | None:
        """It has no range-rate term: without selective availability that only amplifies the rounding."""
        found = [
            (heard, iodp, slot)
            for iodp, slot in self._slots(prn, time)
            if (heard := self._fast.get((iodp, slot // sbas.SLOTS_PER_BLOCK)))
            and f"prc{slot % sbas.SLOTS_PER_BLOCK}" in heard.layout.fields
        ]
        if not found:
            return None
        fast, iodp, slot = max(found, key=lambda each: each[0].time)
        block, index = divmod(slot, sbas.SLOTS_PER_BLOCK)
        checked, udrei = fast.time, fast(f"udrei{index}")
        if (later := self._udreis) and later.time >= fast.time and later(f"iodf{block}") in (fast("iodf"), _ALARM_IODF):
            checked, udrei = later.time, later(f"udrei{slot}")
        table = self._degradations
        valid_s = sbas.FAST_VALID_S[table(f"index{slot}") if table and table("iodp") == iodp else -1]
        if abs(time - checked) > sbas.UDREI_VALID_S or abs(time - fast.time) > valid_s:
            return None
        return FastCorrection(fast.time, udrei, fast.layout.read(fast.bits, f"prc{index}"))

    def long_term(self, prn: int, time: GpsTime) -> LongTermCorrection | None:
        found = filter(None, map(self._long_term.get, self._slots(prn, time)))
        heard = max(found, key=lambda each: each.time, default=None)
        if heard is None or abs(time - heard.time) > sbas.LONG_TERM_VALID_S:
            return None
        fields = heard.layout.decode(heard.bits)
        offset_m = (fields["x"], fields["y"], fields["z"], LIGHT_MPS * fields["af0"])
        if heard.layout is not sbas.WITH_RATES:
            return LongTermCorrection(fields["iode"], heard.time, offset_m, (0.0,) * 4)
        rate_mps = (fields["vx"], fields["vy"], fields["vz"], LIGHT_MPS * fields["af1"])
        return LongTermCorrection(fields["iode"], heard.time.nearest(fields["t0"], DAY_S), offset_m, rate_mps)

    def _slots(self, prn: int, time: GpsTime) -> list[tuple[int, int]]:
        """Its IODP and slot in each valid mask. Through a change of mask, messages for both are in the air."""
        return [
            (iodp, slots[prn])
            for iodp, (heard, slots) in self._masks.items()
            if prn in slots and abs(time - heard) < sbas.PRN_MASK_VALID_S
        ]

    def _add_half(self, half: int, now: GpsTime) -> None:
        for layout in (sbas.WITH_RATES,) if sbas.WITH_RATES.read(half, "has_rates") else sbas.WITHOUT_RATES:
            heard = _Heard(now, layout, half)
            if slot := heard("slot"):
                self._long_term[heard("iodp"), slot - 1] = heard
