"""Commands for a u-blox receiver, made with pyubx2. All of them change RAM only: a power cycle undoes them."""

from __future__ import annotations

from enum import IntEnum

from pyubx2 import SET, SET_LAYER_RAM, TXN_NONE, UBXMessage

from gpsd_lite.wire import status, ubx
from gpsd_lite.wire.framing import Frame

FIRST_VALSET_GENERATION = 9
FIRST_RAWX_GENERATION = 8
_GPS_TIME = 1
_EIGHT_BITS, _NO_PARITY = 3, 4
_PORT_SETTINGS_BYTES = 20
# The receiver's own defaults, which CFG-ITFM has to repeat in order to switch the monitor on.
_MONITOR = {"bbThreshold": 3, "cwThreshold": 15, "algorithmBits": 0x16B156, "generalBits": 0x31E}


class Port(IntEnum):
    """The receiver's own, numbered as in CFG-PRT."""

    UART1 = 1
    UART2 = 2
    USB = 3


def poll(kind: int) -> bytes:
    return Frame(True, kind, b"").encode()


def condition_polls(generation: int) -> bytes:
    """For jamming, spoofing and the antenna."""
    kinds = (status.MON_RF, status.SEC_SIG) if generation >= FIRST_VALSET_GENERATION else (status.MON_HW,)
    return b"".join(map(poll, (*kinds, status.NAV_STATUS)))


def port_of(settings: bytes | None) -> Port | None:
    """From the reply to a CFG-PRT poll, which is about the port that the poll came in on."""
    return Port(settings[0]) if settings and settings[0] in tuple(Port) else None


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


def ubx_output_on(generation: int, port: Port, baud: int | None) -> bytes:
    """For a port that has been told to speak NMEA alone, and so answers nothing."""
    if generation >= FIRST_VALSET_GENERATION:
        return _valset((f"CFG_{port.name}OUTPROT_UBX", 1))
    return set_baud(generation, port, baud, None) if baud else b""


def set_baud(generation: int, port: Port, baud: int, settings: bytes | None) -> bytes:
    """`settings` is the port's CFG-PRT, if known, of which the rest is then kept."""
    if generation >= FIRST_VALSET_GENERATION:
        return _valset((f"CFG_{port.name}_BAUDRATE", baud))
    if settings and len(settings) == _PORT_SETTINGS_BYTES:
        return Frame(True, status.CFG_PRT, settings[:8] + baud.to_bytes(4, "little") + settings[12:]).encode()
    protocols = dict.fromkeys(("inUBX", "inNMEA", "inRTCM", "outUBX", "outNMEA"), 1)
    return _legacy("CFG-PRT", portID=int(port), charLen=_EIGHT_BITS, parity=_NO_PARITY, baudRate=baud, **protocols)


def _message_on(kind: int) -> bytes:
    """The short form of CFG-MSG: every epoch, on the port that it arrives at."""
    return bytes(UBXMessage("CFG", "CFG-MSG", SET, payload=kind.to_bytes(2, "big") + b"\1").serialize())


def _legacy(name: str, **fields: int) -> bytes:
    return bytes(UBXMessage("CFG", name, SET, **fields).serialize())


def _valset(*settings: tuple[str, int]) -> bytes:
    """One key that the firmware lacks fails the whole message, so only what belongs together shares one."""
    return bytes(UBXMessage.config_set(SET_LAYER_RAM, TXN_NONE, list(settings)).serialize())
