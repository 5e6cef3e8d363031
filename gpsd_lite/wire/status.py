"""What a u-blox receiver says about itself: its model, and jamming, spoofing and its antenna.

These are read by offset because their layouts vary with the firmware, and only a few bytes of each are wanted.
"""

from __future__ import annotations

import re
from typing import NamedTuple

from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.messages import Interference
from gpsd_lite.wire.framing import Frame

ACK = 0x0501
NAK = 0x0500
CFG_PRT = 0x0600
CFG_GNSS = 0x063E
CFG_VALGET = 0x068B
MON_VER = 0x0A04
MON_HW = 0x0A09
MON_COMMS = 0x0A36
MON_RF = 0x0A38
NAV_STATUS = 0x0103
SEC_SIG = 0x2709
REPLIES = (ACK, NAK, CFG_PRT, CFG_GNSS, CFG_VALGET, MON_VER, MON_COMMS)
CONDITIONS = (MON_HW, MON_RF, NAV_STATUS, SEC_SIG)
RTCM_MEASUREMENTS = range(1071, 1138)

_GENERATIONS = {
    "00040001": 4,
    "00040005": 5,
    "00040007": 6,
    "00070000": 7,
    "00080000": 8,
    "00190000": 9,
    "000A0000": 10,
    "000B0000": 20,
}
_FIRST_VALSET_PROTOCOL = 27
_JAMMING = {1: "ok", 2: "warning", 3: "critical"}
_SPOOFING = {1: "ok", 2: "indicated", 3: "indicated"}
_ANTENNA = {2: "ok", 3: "short", 4: "open"}


class Identity(NamedTuple):
    model: str
    firmware: str
    generation: int

    def __str__(self) -> str:
        return f"{self.model} with firmware {self.firmware}"


def read_identity(payload: bytes) -> Identity:
    """MON-VER. Old firmware writes a space for the equals sign, and may name no module."""
    if len(payload) < 40:
        raise MalformedError("a short MON-VER")
    software, hardware = _text(payload[:30]), _text(payload[30:40])
    extensions = (_text(payload[at : at + 30]) for at in range(40, len(payload), 30))
    facts = {found[1]: found[2] for line in extensions if (found := re.fullmatch(r"([A-Z]+)[= ](.+)", line))}
    protocol = re.match(r"\d+", facts.get("PROTVER", ""))
    # Every firmware of generation 8 and later names its protocol.
    by_protocol = 4 if protocol is None else 9 if int(protocol[0]) >= _FIRST_VALSET_PROTOCOL else 8
    generation = _GENERATIONS.get(hardware, by_protocol)
    return Identity(facts.get("MOD", f"u-blox {generation}"), facts.get("FWVER", software), generation)


def read_condition(frame: Frame) -> dict[str, str | int]:
    """Any of `jamming`, `jamming_level` (0 to 255), `spoofing` and `antenna`. Other messages say nothing."""
    payload = frame.payload
    found: dict[str, str | int | None] = {}
    if frame.kind == MON_HW and len(payload) in (60, 68):
        level = payload[45 if len(payload) == 60 else 53]
        found = {"jamming": _JAMMING.get(payload[22] >> 2 & 3), "jamming_level": level}
        found["antenna"] = _ANTENNA.get(payload[20])
    elif frame.kind == MON_RF and len(payload) > 4:
        found = _read_rf(payload[4:], payload[1])
    elif frame.kind == NAV_STATUS and len(payload) == 16:
        found = {"spoofing": _SPOOFING.get(payload[7] >> 3 & 3)}
    elif frame.kind == SEC_SIG and len(payload) == 12 and payload[0] == 1:
        found = {"jamming": _JAMMING.get(payload[4] >> 1 & 3), "spoofing": _SPOOFING.get(payload[8] >> 1 & 7)}
    elif frame.kind == SEC_SIG and len(payload) >= 4 and payload[0] in (2, 3):
        found = {"jamming": _JAMMING.get(payload[1] >> 1 & 3), "spoofing": _SPOOFING.get(payload[1] >> 4 & 7)}
    return {key: value for key, value in found.items() if value is not None}


def read_interference(frame: Frame) -> list[Interference]:
    """None, or one."""
    states = {key: str(value) for key, value in read_condition(frame).items() if key in Interference._fields}
    return [Interference(states.get("jamming"), states.get("spoofing"))] if states else []


def _read_rf(blocks: bytes, count: int) -> dict[str, str | int | None]:
    """One block a band: the worst speaks for all."""
    if len(blocks) == 24 * count:
        return {
            "jamming": _JAMMING.get(max(flags & 3 for flags in blocks[1::24])),
            "jamming_level": max(blocks[16::24]),
            "antenna": _ANTENNA.get(max(blocks[2::24])),
        }
    if len(blocks) == 20 * count:
        return {"jamming_level": max(blocks[3::20]), "antenna": _ANTENNA.get(max(blocks[1::20]))}
    return {}


def _text(field: bytes) -> str:
    return re.sub(rb"[^ -~]", b"?", field.partition(b"\0")[0]).decode().strip()
