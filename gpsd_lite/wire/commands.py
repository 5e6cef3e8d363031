"""Commands for a u-blox receiver, made with pyubx2. All of them change RAM only: a power cycle undoes them."""

from __future__ import annotations

import struct
from enum import IntEnum

from pyubx2 import SET, SET_LAYER_RAM, TXN_NONE, UBXMessage

from gpsd_lite.gnss.satellites import System
from gpsd_lite.wire import status, ubx
from gpsd_lite.wire.framing import Frame

FIRST_VALSET_GENERATION = 9
FIRST_RAWX_GENERATION = 8
_GPS_TIME = 1
_EIGHT_BITS, _NO_PARITY = 3, 4
# The receiver's own defaults, which CFG-ITFM has to repeat in order to switch the monitor on.
_MONITOR = {"bbThreshold": 3, "cwThreshold": 15, "algorithmBits": 0x16B156, "generalBits": 0x31E}
#: What must be on for each correction service to be heard. Galileo as a whole is left to the user.
_SIGNAL_KEYS = {"sbas": ("CFG_SIGNAL_SBAS_ENA", "CFG_SIGNAL_SBAS_L1CA_ENA"), "has": ("CFG_SIGNAL_GAL_E6_ENA",)}
_GNSS_BLOCK = struct.Struct("<B3sI")  # of CFG-GNSS: the system, its channels, and flags
_ENABLED, _L1 = 1, 1 << 16


class Port(IntEnum):
    """The receiver's own, numbered as in CFG-PRT."""

    UART1 = 1
    UART2 = 2
    USB = 3


class Layer(IntEnum):
    """Of the configuration, numbered as in CFG-VALGET."""

    RAM = 0
    FACTORY = 7


def poll(kind: int, question: bytes = b"") -> bytes:
    return Frame(True, kind, question).encode()


def condition_polls(generation: int) -> bytes:
    """For jamming, spoofing and the antenna."""
    kinds = (status.MON_RF, status.SEC_SIG) if generation >= FIRST_VALSET_GENERATION else (status.MON_HW,)
    return b"".join(map(poll, (*kinds, status.NAV_STATUS)))


def port_polls(generation: int) -> tuple[int, ...]:
    """The messages whose reply may name the port that the poll came in on. The X20 has no CFG-PRT."""
    return (status.MON_COMMS, status.CFG_PRT) if generation >= FIRST_VALSET_GENERATION else (status.CFG_PRT,)


def port_of(kind: int, reply: bytes | None) -> Port | None:
    """From the reply to one of those polls. MON-COMMS counts from 1, and has 0 where the firmware does not tell."""
    if reply is None or len(reply) < 3:
        return None
    number = reply[0] if kind == status.CFG_PRT else (reply[2] >> 2 & 7) - 1
    return Port(number) if number in tuple(Port) else None


def measurements_on(generation: int, port: Port) -> bytes:
    if generation >= FIRST_VALSET_GENERATION:
        return _valset((f"CFG_MSGOUT_UBX_RXM_RAWX_{port.name}", 1))
    return _message_on(ubx.RAWX if generation >= FIRST_RAWX_GENERATION else ubx.RAW)


def subframes_on(generation: int, port: Port) -> bytes:
    if generation >= FIRST_VALSET_GENERATION:
        return _valset((f"CFG_MSGOUT_UBX_RXM_SFRBX_{port.name}", 1))
    return _message_on(ubx.SFRBX if generation >= FIRST_RAWX_GENERATION else ubx.SFRB)


def set_rate(generation: int, rate_hz: float) -> bytes:
    period_ms = round(1000 / rate_hz)
    if generation >= FIRST_VALSET_GENERATION:
        return _valset(("CFG_RATE_MEAS", period_ms), ("CFG_RATE_NAV", 1))
    return _legacy("CFG-RATE", measRate=period_ms, navRate=1, timeRef=_GPS_TIME)


def jamming_monitor_on(generation: int) -> bytes:
    if generation >= FIRST_VALSET_GENERATION:
        return _valset(("CFG_ITFM_ENABLE", 1))
    return _legacy("CFG-ITFM", enable=1, **_MONITOR)


def signal_query(service: str, layer: Layer) -> bytes:
    """The payload of a CFG-VALGET."""
    return bytes(UBXMessage.config_poll(int(layer), 0, list(_SIGNAL_KEYS[service])).payload)


def any_off(reply: bytes | None) -> bool:
    """In the reply to that query, where a byte follows each key of four."""
    return reply is not None and 0 in reply[8::5]


def signal_on(service: str) -> bytes:
    return _valset(*((key, 1) for key in _SIGNAL_KEYS[service]))


def legacy_sbas_on(settings: bytes | None) -> bytes | None:
    """From a generation 8 receiver's CFG-GNSS. None if SBAS is on or missing. Blocks that are not sent stay as is."""
    if not settings or len(settings) % _GNSS_BLOCK.size != 4:
        return None
    for system, channels, flags in _GNSS_BLOCK.iter_unpack(settings[4:]):
        if system == System.SBAS and not flags & _ENABLED:
            block = _GNSS_BLOCK.pack(system, channels, flags | _ENABLED | _L1)
            return Frame(True, status.CFG_GNSS, settings[:3] + b"\1" + block).encode()
    return None


def ubx_output_on(port: Port) -> bytes:
    """For a port of generation 9 or later that sends no UBX, and so answers nothing. Older receivers ignore it."""
    return _valset((f"CFG_{port.name}OUTPROT_UBX", 1))


def legacy_ubx_output_on(baud: int) -> bytes:
    """The same for an older receiver's UART1. It replaces all that port's settings, and generation 9 obeys it too."""
    protocols = dict.fromkeys(("inUBX", "inNMEA", "inRTCM", "inRTCM3", "outUBX", "outNMEA"), 1)
    return _legacy(
        "CFG-PRT", portID=int(Port.UART1), charLen=_EIGHT_BITS, parity=_NO_PARITY, baudRate=baud, **protocols
    )


def set_baud(generation: int, port: Port, baud: int, settings: bytes) -> bytes:
    """`settings` is the port's CFG-PRT, which an older receiver must be told again in full."""
    if generation >= FIRST_VALSET_GENERATION:
        return _valset((f"CFG_{port.name}_BAUDRATE", baud))
    return Frame(True, status.CFG_PRT, settings[:8] + baud.to_bytes(4, "little") + settings[12:]).encode()


def _message_on(kind: int) -> bytes:
    """The short form of CFG-MSG: every epoch, on the port that it arrives at."""
    return bytes(UBXMessage("CFG", "CFG-MSG", SET, payload=kind.to_bytes(2, "big") + b"\1").serialize())


def _legacy(name: str, **fields: int) -> bytes:
    return bytes(UBXMessage("CFG", name, SET, **fields).serialize())


def _valset(*settings: tuple[str, int]) -> bytes:
    """One key that the firmware lacks fails the whole message, so only what belongs together shares one."""
    return bytes(UBXMessage.config_set(SET_LAYER_RAM, TXN_NONE, list(settings)).serialize())
