"""A simulated receiver's settings in RAM, and the CFG messages that change them."""

from __future__ import annotations

import struct
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from gpsd_lite.simulator.products import Model
from gpsd_lite.wire import status, ubx

UART1, UART2, USB = 1, 2, 3
UBX, NMEA, RTCM3 = 0x01, 0x02, 0x20  # bits of a protocol mask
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
SBAS_KEY, SBAS_L1_KEY, E6_KEY = 0x10310020, 0x10310005, 0x1031000B
#: The signals of correction services as each generation leaves the factory. A model lacks those not listed.
_FACTORY_SIGNALS = {8: {SBAS_KEY: 0}, 9: {SBAS_KEY: 1, SBAS_L1_KEY: 1}, 20: {SBAS_KEY: 1, SBAS_L1_KEY: 1, E6_KEY: 0}}
_PERIOD_KEY, _MONITOR_KEY = 0x30210001, 0x1041000D
_BAUD_KEYS = {UART1: 0x40520001, UART2: 0x40530001}
_OUTPUT_GROUPS = {UART1: 0x10740000, UART2: 0x10760000, USB: 0x10780000}
_PROTOCOL_ITEMS = {UBX: 1, NMEA: 2, RTCM3: 4}  # a key is its group plus its item
_KNOWN_GROUPS = frozenset((0x05, 0x11, 0x21, 0x31, 0x32, 0x41, 0x52, 0x53, *range(0x71, 0x7B), 0x91, 0x92, 0x93))
_VALUE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8}
_RAM = 1
_PORT = struct.Struct("<B3xIIHH4x")  # port, framing, baud, protocols in, protocols out
_EIGHT_N_ONE = 0x08C0


@dataclass
class PortSettings:
    baud: int
    protocols_in: int = UBX | NMEA | RTCM3
    protocols_out: int = UBX | NMEA | RTCM3


class Configuration:
    """Message rates are kept for the port that the host is on; those for the others are accepted and dropped."""

    def __init__(self, model: Model, port: int) -> None:
        self.ports = {number: PortSettings(model.factory_baud) for number in (UART1, UART2, USB)}
        self.ports[UART2].protocols_out = RTCM3
        self.host_port = self.ports[port]
        self.period_ms = 1000
        self.rates = dict.fromkeys(NMEA_KINDS.values(), 1)  # every so many epochs
        self.signals = dict(_FACTORY_SIGNALS.get(model.generation, {}))
        self.signal_changes = 0  # each restarts the tracking of a real receiver
        self.monitoring = False  # for jamming
        self.saved = False  # something was written beyond RAM
        self._model = model
        self._port = port
        self._kinds = {key + port: kind for kind, key in _RATE_KEYS.items()}

    @property
    def baud(self) -> int:
        return self.host_port.baud

    def sends(self, protocol: int) -> bool:
        return bool(self.host_port.protocols_out & protocol)

    def poll(self, kind: int, payload: bytes) -> bytes | None:
        """The answer, if this message is a question."""
        if kind == status.CFG_PRT and len(payload) <= 1 and self._model.generation < 20:
            number = payload[0] if payload else self._port
            if port := self.ports.get(number):
                line = (0, 0) if number == USB else (_EIGHT_N_ONE, port.baud)
                return _PORT.pack(number, *line, port.protocols_in, port.protocols_out)
        if kind == status.CFG_GNSS and not payload and self._model.generation == 8:
            return struct.pack("<4B4BI4BI", 0, 32, 32, 2, 0, 8, 16, 0, 0x10001, 1, 1, 3, 0, self.signals[SBAS_KEY])
        if kind == status.CFG_VALGET and len(payload) > 4 and len(payload) % 4 == 0 and self._model.generation >= 9:
            signals = _FACTORY_SIGNALS[self._model.generation] if payload[1] else self.signals
            keys = [key for (key,) in struct.iter_unpack("<I", payload[4:])]
            if signals.keys() >= set(keys):
                return b"\1" + payload[1:4] + b"".join(struct.pack("<IB", key, signals[key]) for key in keys)
        if kind == CFG_RATE and not payload:
            return struct.pack("<3H", self.period_ms, 1, 1)
        return None

    def mon_comms(self) -> bytes:
        """Without the statistics of each port. Only the X20 names the port that it is sent on."""
        return struct.pack("<2xB5x", (self._port + 1) << 2 if self._model.generation >= 20 else 0)

    def apply(self, kind: int, payload: bytes, refused: Collection[int]) -> bool:
        """Whether the receiver acknowledges it. `refused` holds keys, and kinds of message, that it does not know."""
        if kind in refused:
            return False
        if kind == status.CFG_PRT and len(payload) == _PORT.size:
            return self._model.generation < 20 and self._set_port(payload)
        if self._model.generation >= 9:  # the other old messages are deprecated there, so none may be relied on
            return kind == CFG_VALSET and self._set_values(payload, refused)
        if kind == CFG_MSG and len(payload) in (3, 8):
            message = int.from_bytes(payload[:2], "big")
            return message not in refused and self._set_rate(message, payload[2 + self._port * (len(payload) == 8)])
        if kind == CFG_RATE and len(payload) == 6:
            return self._set_period(int.from_bytes(payload[:2], "little"))
        if kind == status.CFG_GNSS and len(payload) == 12 and payload[3:5] == b"\1\1":
            self._set_signals({SBAS_KEY: payload[8] & 1})
            return True
        if kind == CFG_ITFM and len(payload) == 8:
            self.monitoring = bool(payload[3] >> 7)
            return True
        self.saved |= kind == CFG_CFG
        return kind == CFG_CFG

    def _set_rate(self, message: int, rate: int) -> bool:
        lacking = (ubx.RAWX, ubx.SFRBX) if self._model.generation < 8 else (ubx.RAW, ubx.SFRB)
        if message in (status.MON_RF, *lacking) or (message == ubx.RAWX and not self._model.has_rawx):
            return False
        self.rates[message] = rate
        return True

    def _set_signals(self, values: dict[int, int]) -> None:
        if chosen := {key: values[key] for key in self.signals.keys() & values.keys()}:
            self.signals |= chosen
            self.signal_changes += 1

    def _set_period(self, period_ms: int) -> bool:
        if possible := period_ms >= self._model.shortest_period_ms:
            self.period_ms = period_ms
        return possible

    def _set_port(self, payload: bytes) -> bool:
        number, _, baud, protocols_in, protocols_out = _PORT.unpack(payload)
        if number not in self.ports or (number != USB and baud not in BAUDS):
            return False
        port = self.ports[number]
        port.protocols_in, port.protocols_out = protocols_in, protocols_out
        if number != USB:
            port.baud = baud
        return True

    def _set_values(self, payload: bytes, refused: Collection[int]) -> bool:
        """One bad key or value fails the whole message."""
        try:
            values = dict(_pairs(payload[4:]))
        except (KeyError, struct.error):
            return False
        if not values or any(key in refused or key >> 16 & 0xFF not in _KNOWN_GROUPS for key in values):
            return False
        bauds = {number: values.get(key, self.ports[number].baud) for number, key in _BAUD_KEYS.items()}
        period_ms = values.get(_PERIOD_KEY, self.period_ms)
        if not set(bauds.values()) <= set(BAUDS) or period_ms < self._model.shortest_period_ms:
            return False
        self.saved |= bool(payload[1] & ~_RAM)
        if payload[1] & _RAM:
            self.period_ms = period_ms
            self._set_signals(values)
            self.rates |= {self._kinds[key]: rate for key, rate in values.items() if key in self._kinds}
            self.monitoring = bool(values.get(_MONITOR_KEY, self.monitoring))
            for number, port in self.ports.items():
                port.baud = bauds.get(number, port.baud)
                port.protocols_out = sum(
                    protocol
                    for protocol, item in _PROTOCOL_ITEMS.items()
                    if values.get(_OUTPUT_GROUPS[number] + item, port.protocols_out & protocol)
                )
        return True


def _pairs(data: bytes) -> Iterator[tuple[int, int]]:
    at = 0
    while at < len(data):
        (key,) = struct.unpack_from("<I", data, at)
        size = _VALUE_BYTES[key >> 28 & 7]
        (value,) = struct.unpack_from(f"{size}s", data, at + 4)
        yield key, int.from_bytes(value, "little")
        at += 4 + size
