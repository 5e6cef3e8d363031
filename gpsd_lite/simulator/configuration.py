"""A simulated receiver's settings in RAM, and the CFG messages that change them."""

from __future__ import annotations

import struct
from collections.abc import Collection, Iterator

from gpsd_lite.simulator.products import Model
from gpsd_lite.wire import status, ubx

UART1, USB = 1, 3
BAUDS = (4800, 9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600)
CFG_MSG, CFG_RST, CFG_RATE, CFG_CFG, CFG_ITFM, CFG_VALSET = 0x0601, 0x0604, 0x0608, 0x0609, 0x0639, 0x068A

#: On when it leaves the factory, by their UBX class and id.
NMEA_KINDS = {"GGA": 0xF000, "GLL": 0xF001, "GSA": 0xF002, "GSV": 0xF003, "RMC": 0xF004, "VTG": 0xF005}

# The key of each message's rate on I²C. Those for the other ports follow it, in the order of the ports' numbers.
_RATE_KEYS = {
    ubx.RAWX: 0x209102A4,
    ubx.SFRBX: 0x20910231,
    status.MON_HW: 0x209101B4,
    status.MON_RF: 0x20910359,
    status.NAV_STATUS: 0x2091001A,
    **dict(
        zip(NMEA_KINDS.values(), (0x209100BA, 0x209100C9, 0x209100BF, 0x209100C4, 0x209100AB, 0x209100B0), strict=True)
    ),
}
_PERIOD_KEY, _UART1_BAUD_KEY, _MONITOR_KEY = 0x30210001, 0x40520001, 0x1041000D
_UBX_OUT_KEYS = {UART1: 0x10740001, USB: 0x10780001}  # that for NMEA is the next
_KNOWN_GROUPS = frozenset((0x05, 0x11, 0x21, 0x31, 0x32, 0x41, 0x52, 0x53, *range(0x71, 0x7B), 0x91, 0x92, 0x93))
_VALUE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8}
_RAM = 1
_PORT = struct.Struct("<B3xIIHH4x")  # port, framing, baud, protocols in, protocols out
_EIGHT_N_ONE = 0x08C0


class Configuration:
    """Only the port that the host is on has any effect; settings for the others are accepted and dropped."""

    def __init__(self, model: Model, port: int) -> None:
        self.baud = model.factory_baud
        self.period_ms = 1000
        self.rates = dict.fromkeys(NMEA_KINDS.values(), 1)  # every so many epochs
        self.ubx_out = self.nmea_out = True
        self.monitoring = False  # for jamming
        self.saved = False  # something was written beyond RAM
        self._model = model
        self._port = port
        self._kinds = {key + port: kind for kind, key in _RATE_KEYS.items()}

    def poll(self, kind: int, payload: bytes) -> bytes | None:
        """The answer, if this message is a question."""
        if kind == status.CFG_PRT and len(payload) <= 1:
            port = payload[0] if payload else self._port
            line = (0, 0) if port == USB else (_EIGHT_N_ONE, self.baud)
            return _PORT.pack(port, *line, 0b11, self.ubx_out | self.nmea_out << 1)
        if kind == CFG_RATE and not payload:
            return struct.pack("<3H", self.period_ms, 1, 1)
        return None

    def apply(self, kind: int, payload: bytes, refused: Collection[int]) -> bool:
        """Whether the receiver acknowledges it. `refused` holds keys, and kinds of message, that it does not know."""
        if kind in refused:
            return False
        if self._model.generation >= 9:  # the older messages are deprecated there, so none may be relied on
            return kind == CFG_VALSET and self._set_values(payload, refused)
        if kind == CFG_MSG and len(payload) in (3, 8):
            message = int.from_bytes(payload[:2], "big")
            return message not in refused and self._set_rate(message, payload[2 + self._port * (len(payload) == 8)])
        if kind == CFG_RATE and len(payload) == 6:
            return self._set_period(int.from_bytes(payload[:2], "little"))
        if kind == status.CFG_PRT and len(payload) == _PORT.size:
            return self._set_port(payload)
        if kind == CFG_ITFM and len(payload) == 8:
            self.monitoring = bool(payload[3] >> 7)
            return True
        self.saved |= kind == CFG_CFG
        return kind == CFG_CFG

    def _set_rate(self, message: int, rate: int) -> bool:
        if message == status.MON_RF or (message == ubx.RAWX and not self._model.has_rawx):
            return False
        self.rates[message] = rate
        return True

    def _set_period(self, period_ms: int) -> bool:
        if possible := period_ms >= self._model.shortest_period_ms:
            self.period_ms = period_ms
        return possible

    def _set_port(self, payload: bytes) -> bool:
        port, _, baud, _, protocols_out = _PORT.unpack(payload)
        if port == UART1:
            if baud not in BAUDS:
                return False
            self.baud = baud
        if port == self._port:
            self.ubx_out, self.nmea_out = bool(protocols_out & 1), bool(protocols_out & 2)
        return True

    def _set_values(self, payload: bytes, refused: Collection[int]) -> bool:
        """One bad key or value fails the whole message."""
        try:
            values = dict(_pairs(payload[4:]))
        except (KeyError, struct.error):
            return False
        if not values or any(key in refused or key >> 16 & 0xFF not in _KNOWN_GROUPS for key in values):
            return False
        baud, period_ms = values.get(_UART1_BAUD_KEY, self.baud), values.get(_PERIOD_KEY, self.period_ms)
        if baud not in BAUDS or period_ms < self._model.shortest_period_ms:
            return False
        self.saved |= bool(payload[1] & ~_RAM)
        if payload[1] & _RAM:
            self.baud, self.period_ms = baud, period_ms
            self.rates |= {self._kinds[key]: rate for key, rate in values.items() if key in self._kinds}
            self.ubx_out = bool(values.get(_UBX_OUT_KEYS[self._port], self.ubx_out))
            self.nmea_out = bool(values.get(_UBX_OUT_KEYS[self._port] + 1, self.nmea_out))
            self.monitoring = bool(values.get(_MONITOR_KEY, self.monitoring))
        return True


def _pairs(data: bytes) -> Iterator[tuple[int, int]]:
    at = 0
    while at < len(data):
        (key,) = struct.unpack_from("<I", data, at)
        size = _VALUE_BYTES[key >> 28 & 7]
        (value,) = struct.unpack_from(f"{size}s", data, at + 4)
        yield key, int.from_bytes(value, "little")
        at += 4 + size
