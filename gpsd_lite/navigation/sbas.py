"""The messages of L1 SBAS (RTCA DO-229, appendix A). A field that repeats has its index after its name."""

from __future__ import annotations

from functools import cache

from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.wire.bits import Field, Layout, signed, unsigned
from gpsd_lite.wire.checksums import crc24q

MESSAGE_BITS = 250
HALF_BITS = 106
TEST, PRN_MASK, FIRST_FAST, LAST_FAST, INTEGRITY, DEGRADATION = 0, 1, 2, 5, 6, 7
GRID_MASK, MIXED, LONG_TERM, GRID_DELAYS = 18, 24, 25, 26
SLOTS, SLOTS_PER_BLOCK, POINTS_PER_BLOCK = 51, 13, 15
LAST_GPS_PRN = 37

NOT_MONITORED, DO_NOT_USE = 14, 15  # as UDREI
GIVEI_NOT_MONITORED = 15
DELAY_DO_NOT_USE_M = 511 * 0.125

#: Bounds on the variance of a satellite's corrected range by UDREI, and of a grid point's delay by GIVEI.
UDRE_M2 = (0.0520, 0.0924, 0.1444, 0.2830, 0.4678, 0.8315, 1.2992, 1.8709, 2.5465, 3.3260, 5.1968, 20.7870, 230.9661,
           2078.695)  # fmt: skip
GIVE_M2 = (0.0084, 0.0333, 0.0749, 0.1331, 0.2079, 0.2994, 0.4075, 0.5322, 0.6735, 0.8315, 1.1974, 1.8709, 3.3260,
           20.7870, 187.0826)  # fmt: skip
#: The time-outs for flight en route; that of a fast correction is by its degradation index.
FAST_VALID_S = (180, 180, 153, 135, 135, 117, 99, 81, 63, 45, 45, 27, 27, 27, 18, 18)
UDREI_VALID_S, LONG_TERM_VALID_S, PRN_MASK_VALID_S, GRID_MASK_VALID_S, GRID_DELAY_VALID_S = 18, 360, 600, 1200, 600


def _run(name: str, count: int, first: Field, step: int = 0) -> dict[str, Field]:
    """So many fields like the first, each `step` bits after the last, or else right after it."""
    start, width = map(int, first.place.split(":"))
    places = (f"{start + index * (step or width)}:{width}" for index in range(count))
    return {f"{name}{index}": first._replace(place=place) for index, place in enumerate(places)}


def _vector(start: int, width: int, scale: float, prefix: str = "") -> dict[str, Field]:
    return {prefix + axis: signed(f"{start + index * width}:{width}", scale) for index, axis in enumerate("xyz")}


FRAME = Layout(
    MESSAGE_BITS, preamble=unsigned("0:8"), type=unsigned("8:6"), body=unsigned("14:212"), crc=unsigned("226:24")
)
MASK = Layout(MESSAGE_BITS, mask=unsigned("14:210"), iodp=unsigned("224:2"))
FAST = Layout(
    MESSAGE_BITS,
    iodf=unsigned("14:2"),
    iodp=unsigned("16:2"),
    **_run("prc", SLOTS_PER_BLOCK, signed("18:12", 0.125)),
    **_run("udrei", SLOTS_PER_BLOCK, unsigned("174:4")),
)
MIXED_FAST = Layout(
    MESSAGE_BITS,
    **_run("prc", 6, signed("14:12", 0.125)),
    **_run("udrei", 6, unsigned("86:4")),
    iodp=unsigned("110:2"),
    block=unsigned("112:2"),
    iodf=unsigned("114:2"),
)
UDREIS = Layout(MESSAGE_BITS, **_run("iodf", 4, unsigned("14:2")), **_run("udrei", SLOTS, unsigned("22:4")))
DEGRADATIONS = Layout(MESSAGE_BITS, iodp=unsigned("18:2"), **_run("index", SLOTS, unsigned("22:4")))
HALVES = Layout(MESSAGE_BITS, first=unsigned("14:106"), second=unsigned("120:106"))  # a mixed message has the second

#: A half holds one satellite's long-term correction with rates, or two without.
WITH_RATES = Layout(
    HALF_BITS,
    has_rates=unsigned("0:1"),
    slot=unsigned("1:6"),
    iode=unsigned("7:8"),
    **_vector(15, 11, 0.125),
    af0=signed("48:11", 2**-31),
    **_vector(59, 8, 2**-11, "v"),
    af1=signed("83:8", 2**-39),
    t0=unsigned("91:13", 16),
    iodp=unsigned("104:2"),
)
WITHOUT_RATES = tuple(
    Layout(
        HALF_BITS,
        slot=unsigned(f"{start}:6"),
        iode=unsigned(f"{start + 6}:8"),
        **_vector(start + 14, 9, 0.125),
        af0=signed(f"{start + 41}:10", 2**-31),
        iodp=unsigned("103:2"),
    )
    for start in (1, 52)
)

BAND_MASK = Layout(
    MESSAGE_BITS, bands=unsigned("14:4"), band=unsigned("18:4"), iodi=unsigned("22:2"), mask=unsigned("24:201")
)
DELAYS = Layout(
    MESSAGE_BITS,
    band=unsigned("14:4"),
    block=unsigned("18:4"),
    **_run("delay", POINTS_PER_BLOCK, unsigned("22:9", 0.125), step=13),
    **_run("givei", POINTS_PER_BLOCK, unsigned("31:4"), step=13),
    iodi=unsigned("217:2"),
)


def read_message(payload: bytes) -> int:
    """The 250 bits at the top of these bytes. Raises MalformedError."""
    if 8 * len(payload) < MESSAGE_BITS:
        raise MalformedError("a short SBAS message")
    message = int.from_bytes(payload) >> 8 * len(payload) - MESSAGE_BITS
    if not message or crc24q(message.to_bytes(32)):
        raise MalformedError("an SBAS message with a wrong CRC")
    return message


def set_bits(mask: int, width: int) -> list[int]:
    """Their places, counted from 1 at the top."""
    return [place for place, bit in enumerate(f"{mask:0{width}b}", 1) if bit == "1"]


@cache
def band_points(band: int) -> list[tuple[int, int]]:
    """The latitude and longitude in degrees of each grid point of a band, in the order of its mask."""
    if band > 10:
        raise MalformedError("an SBAS grid band that does not exist")
    if band >= 9:
        sign, last_row_start = (1, -180) if band == 9 else (-1, -170)
        rows = ((60, -180, 5), (65, -180, 10), (70, -180, 10), (75, -180, 10), (85, last_row_start, 30))
        return [(sign * lat, lon) for lat, start, step in rows for lon in range(start, 180, step)]
    points = []
    for lon in range(-180 + 40 * band, -140 + 40 * band, 5):
        lats = list(range(-55, 60, 5))
        if lon % 10 == 0:
            lats = [-85] * (lon % 90 == 40) + [-75, -65, *lats, 65, 75] + [85] * (lon % 90 == 0)
        points += [(lat, lon) for lat in lats]
    return points
