"""Galileo HAS as an X20P hears it: orbits and biases every 50 s and clocks every 10 s, in parity pages."""

from __future__ import annotations

from itertools import groupby

from gpsd_lite.gnss.satellites import System, number_of, system_of
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.navigation import has, reed_solomon
from gpsd_lite.simulator.corrections.frames import sfrbx, with_crc
from gpsd_lite.simulator.corrections.truth import CODES, Network, SatelliteFinding, packed

CLOCK_INTERVAL_S, ORBIT_INTERVAL_S = 10, 50
_CLOCK_VALID, _ORBIT_VALID = has.VALIDITY_S.index(60), has.VALIDITY_S.index(300)
_E6_SIGNAL_ID, _PAGE_WORDS = 8, 16
_FIRST_PARITY_PAGE = reed_solomon.MAX_PAGES + 1


def has_update(network: Network, time: GpsTime) -> bytes:
    """SFRBX frames with all that is sent at this time, which is a multiple of the clocks' interval.

    The clocks are for the ephemerides that the last orbits named.
    """
    count, since_s = divmod(round(time.tow_s), ORBIT_INTERVAL_S)
    orbits = network.findings(time.plus(-since_s))
    iods = {each.satellite: each.ephemeris.iode for each in orbits}
    clocks_m = {
        each.satellite: each.clock_m - each.polynomial_m
        for each in network.findings(time)
        if each.ephemeris.iode == iods[each.satellite]
    }
    messages = [] if since_s else [orbit_message(time, count % 32, orbits)]
    messages.append(clock_message(time, count % 32, [clocks_m.get(each.satellite) for each in orbits]))
    first_id = 2 * round(time.tow_s / CLOCK_INTERVAL_S)
    return b"".join(b"".join(page_frames(each, (first_id + index) % 32)) for index, each in enumerate(messages))


def orbit_message(time: GpsTime, set_id: int, findings: list[SatelliteFinding]) -> bytes:
    """With the mask and the code biases. It needs satellites of both systems."""
    fields = [*_header(time, set_id, "mask", "orbits", "code_biases"), (4, len(CODES))]
    for system, own in groupby(findings, key=lambda each: system_of(each.satellite)):
        satellites = sum(1 << 40 - number_of(each.satellite) for each in own)
        signals = sum(1 << 15 - has.SIGNAL_CODES[system].index(code) for code in CODES[system])
        fields += [(4, system), (40, satellites), (16, signals), (4, 0)]
    fields += [(6, 0), (4, _ORBIT_VALID)]
    for each in findings:
        fields.append((has.IOD_BITS[system_of(each.satellite)], each.ephemeris.iode))
        pairs = zip((has.RADIAL, has.ACROSS, has.ACROSS), each.radial_along_cross_m.tolist(), strict=True)
        fields += [(width, length_m / scale) for (width, scale), length_m in pairs]
    fields.append((4, _ORBIT_VALID))
    fields += [(has.BIAS[0], -delay_m / has.BIAS[1]) for each in findings for delay_m in each.delays_m().values()]
    return packed(fields)


def clock_message(time: GpsTime, set_id: int, clocks_m: list[float | None]) -> bytes:
    """None is "not available"."""
    width, scale_m = has.CLOCK
    clocks = [(width, 1 << width - 1 if clock_m is None else clock_m / scale_m) for clock_m in clocks_m]
    return packed([*_header(time, set_id, "clocks"), (4, _CLOCK_VALID), (2 * len(CODES), 0), *clocks])


def page_frames(message: bytes, message_id: int, status: int = has.IN_SERVICE) -> list[bytes]:
    """Just enough pages to give it."""
    count = -(-len(message) // has.PAGE_BYTES)
    message = message.ljust(count * has.PAGE_BYTES, b"\x55")
    fields = {"status": status, "message_type": 1, "message_id": message_id, "pages_less_one": count - 1}
    frames = []
    for index, page_id in enumerate(range(_FIRST_PARITY_PAGE, _FIRST_PARITY_PAGE + count)):
        data = int.from_bytes(reed_solomon.encode_page(message, count, page_id))
        page = has.PAGE.encode(fields | {"page_id": page_id}) | data << 24
        frames.append(sfrbx(System.GALILEO, 1 + index, _E6_SIGNAL_ID, with_crc(page), has.PAGE_BITS, _PAGE_WORDS))
    return frames


def _header(time: GpsTime, set_id: int, *blocks: str) -> list[tuple[int, float]]:
    return [(12, time.tow_s % 3600), *((1, block in blocks) for block in has.BLOCKS), (4 + 5, 0), (5, set_id)]
