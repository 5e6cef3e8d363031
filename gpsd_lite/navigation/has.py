"""Galileo's High Accuracy Service: E6-B pages to messages, and messages to corrections (HAS SIS ICD 1.0)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from gpsd_lite.gnss.constants import Triple
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.satellites import System, satellite_id
from gpsd_lite.gnss.ssr import OrbitCorrection, SsrUpdate
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.navigation.reed_solomon import MAX_PAGES, decode_pages
from gpsd_lite.wire.bits import BitReader, Layout, unsigned
from gpsd_lite.wire.checksums import crc24q

PAGE_BITS = 486
PAGE_BYTES = 53  # of the message in each
PAGE = Layout(
    PAGE_BITS,
    header=unsigned("14:24"),
    status=unsigned("14:2"),
    message_type=unsigned("18:2"),
    message_id=unsigned("20:5"),
    pages_less_one=unsigned("25:5"),
    page_id=unsigned("30:8"),
    data=unsigned("38:424"),
    crc=unsigned("462:24"),
)
DUMMY_HEADER = 0xAF3BC3
IN_SERVICE, STOPPED = 1, 3

#: The blocks of a message, in the order of their flags and of their content.
BLOCKS = ("mask", "orbits", "clocks", "clock_subset", "code_biases", "phase_biases")
VALIDITY_S = (5, 10, 15, 20, 30, 60, 90, 120, 180, 240, 300, 600, 900, 1800, 3600, 0)  # the last is reserved
IOD_BITS = {System.GPS: 8, System.GALILEO: 10}
#: By place in the signal mask; a dash is reserved.
SIGNAL_CODES = {
    System.GPS: "1C - - 1S 1L 1X 2S 2L 2X 2P - 5I 5Q 5X - -".split(),  # noqa: SIM905
    System.GALILEO: "1B 1C 1X 5I 5Q 5X 7I 7Q 7X 8I 8Q 8X 6B 6C 6X -".split(),  # noqa: SIM905
}
# Signed fields: width and scale.
RADIAL, ACROSS, CLOCK, BIAS = (13, 0.0025), (12, 0.008), (13, 0.0025), (11, 0.02)
DO_NOT_USE = 4095  # as a clock, unscaled

_GIVE_UP_S = 150.0  # after a message's first page; its id comes round again after 236 s at the least
_MASK_VALID_S = 1800.0  # it is repeated every 50 s, and its id comes round again after an hour at the least
_HOUR_S = 3600
_LAG_S = 60.0  # by which the latest epoch may trail a page


class ServiceStoppedError(Exception):
    """The provider says that all its corrections are to be forgotten."""


class _Pool(NamedTuple):
    first_heard: GpsTime
    size: int
    pages: dict[int, bytes]


class PageCollector:
    """Pools the pages of all satellites by message id."""

    def __init__(self) -> None:
        self._pools: dict[int, _Pool] = {}

    def add(self, payload: bytes, now: GpsTime) -> bytes | None:
        """The message that this page completes. Raises MalformedError and ServiceStoppedError."""
        if 8 * len(payload) < PAGE_BITS:
            raise MalformedError("a short E6 page")
        page = int.from_bytes(payload) >> 8 * len(payload) - PAGE_BITS
        if PAGE.read(page, "header") == DUMMY_HEADER:
            return None
        status, message_id = PAGE.read(page, "status"), PAGE.read(page, "message_id")
        size = PAGE.read(page, "pages_less_one") + 1
        pool = self._pools.get(message_id)
        if pool is None or pool.size != size or abs(now - pool.first_heard) > _GIVE_UP_S:
            pool = _Pool(now, size, {})
        if status == IN_SERVICE and len(pool.pages) == size:  # most pages come after their message is whole
            return None
        if crc24q(page.to_bytes(math.ceil(PAGE_BITS / 8))):
            raise MalformedError("an E6 page with a wrong CRC")
        if status == STOPPED:
            self._pools = {}
            raise ServiceStoppedError
        if status != IN_SERVICE or PAGE.read(page, "message_type") != 1:
            return None
        if not (page_id := PAGE.read(page, "page_id")) or size < page_id <= MAX_PAGES:
            raise MalformedError("an E6 page with an impossible id")
        self._pools[message_id] = pool
        pool.pages[page_id] = PAGE.read(page, "data").to_bytes(PAGE_BYTES)
        return decode_pages(pool.pages) if len(pool.pages) == size else None


class _SystemMask(NamedTuple):
    signals: dict[int, list[str]]  # by satellite
    usable: bool  # it corrects LNAV or I/NAV


class MessageReader:
    """Keeps the masks, without which a message cannot be read."""

    def __init__(self) -> None:
        self._masks: dict[int, tuple[GpsTime, dict[System, _SystemMask]]] = {}

    def read(self, message: bytes, now: GpsTime) -> SsrUpdate | None:
        """None while its mask is unknown. Raises MalformedError. Phase biases come last, and are not read."""
        bits = BitReader(message)
        if (of_hour_s := bits.take(12)) >= _HOUR_S:
            raise MalformedError("a HAS message at an impossible time")
        time = now.plus(_LAG_S - _HOUR_S / 2).nearest(of_hour_s, _HOUR_S)
        blocks = {BLOCKS[place - 1] for place in bits.places(len(BLOCKS))}
        _reserved, mask_id, set_id = bits.take(4), bits.take(5), bits.take(5)
        if "mask" in blocks:
            self._masks[mask_id] = now, _read_mask(bits)
        if mask_id not in self._masks or abs(now - self._masks[mask_id][0]) > _MASK_VALID_S:
            return None
        mask = self._masks[mask_id][1]

        orbit_valid_s = clock_valid_s = bias_valid_s = 0
        orbits: dict[int, OrbitCorrection] = {}
        clocks_m: dict[int, float] = {}
        biases_m: dict[int, dict[str, float]] = {}
        if "orbits" in blocks:
            orbit_valid_s, orbits = VALIDITY_S[bits.take(4)], dict(_read_orbits(bits, mask))
        if "clocks" in blocks:
            clock_valid_s = VALIDITY_S[bits.take(4)]
            for system, multiplier in zip(mask, bits.unsigned(len(mask), 2), strict=True):
                clocks_m |= _read_clocks(bits, list(mask[system].signals), multiplier + 1)
        if "clock_subset" in blocks:
            clock_valid_s = VALIDITY_S[bits.take(4)]
            for _ in range(bits.take(4)):
                satellites, multiplier = list(mask[_known_system(bits, mask)].signals), bits.take(2) + 1
                chosen = [satellites[place - 1] for place in bits.places(len(satellites))]
                clocks_m |= _read_clocks(bits, chosen, multiplier)
        if "code_biases" in blocks:
            bias_valid_s, biases_m = VALIDITY_S[bits.take(4)], dict(_read_biases(bits, mask))

        clocks: dict[int, Triple] = {each: (m, 0.0, 0.0) for each, m in clocks_m.items() if math.isfinite(m)}
        do_not_use = [satellite for satellite, clock_m in clocks_m.items() if math.isinf(clock_m)]
        validities_s = orbit_valid_s, clock_valid_s, bias_valid_s
        return SsrUpdate(time, (mask_id, set_id), orbits, clocks, biases_m, *validities_s, do_not_use=do_not_use)


def _known_system(bits: BitReader, known: dict[System, int] | dict[System, _SystemMask]) -> System:
    """The widths of an unknown system's fields are unknown too, so nothing after it could be read."""
    if (number := bits.take(4)) not in known:
        raise MalformedError("a HAS message for an unknown system")
    return System(number)


def _read_mask(bits: BitReader) -> dict[System, _SystemMask]:
    mask = {}
    for _ in range(bits.take(4)):
        system = _known_system(bits, IOD_BITS)
        satellites = [satellite_id(system, number) for number in bits.places(40)]
        codes = [SIGNAL_CODES[system][place - 1] for place in bits.places(16)]
        signals = dict.fromkeys(satellites, codes)
        if bits.take(1):
            signals = {satellite: [codes[place - 1] for place in bits.places(len(codes))] for satellite in satellites}
        mask[system] = _SystemMask(signals, usable=bits.take(3) == 0)
    bits.take(6)
    return mask


def _read_orbits(bits: BitReader, mask: dict[System, _SystemMask]) -> Iterator[tuple[int, OrbitCorrection]]:
    for system, (satellites, usable) in mask.items():
        for satellite in satellites:
            iod = bits.take(IOD_BITS[system])
            radial_m, along_m, cross_m = bits.signed(1, *RADIAL) + bits.signed(2, *ACROSS)
            if usable and not math.isnan(radial_m + along_m + cross_m):
                yield satellite, OrbitCorrection(iod, (radial_m, along_m, cross_m))


def _read_clocks(bits: BitReader, satellites: list[int], multiplier: int) -> dict[int, float]:
    """NaN for not available, and infinity for do not use."""
    width, scale_m = CLOCK
    steps = zip(satellites, bits.signed(len(satellites), width, 1), strict=True)
    return {satellite: math.inf if step == DO_NOT_USE else step * scale_m * multiplier for satellite, step in steps}


def _read_biases(bits: BitReader, mask: dict[System, _SystemMask]) -> Iterator[tuple[int, dict[str, float]]]:
    for signals, _ in mask.values():
        for satellite, codes in signals.items():
            pairs = zip(codes, bits.signed(len(codes), *BIAS), strict=True)
            yield satellite, {code: bias_m for code, bias_m in pairs if code != "-" and not math.isnan(bias_m)}
