"""A u-blox receiver as its host sees it: bytes in, bytes out, and a link of limited speed. It reads no clock."""

from __future__ import annotations

import dataclasses
import random
from collections import deque

from gpsd_lite.formats import nmea
from gpsd_lite.gnss.coordinates import ecef_to_geodetic
from gpsd_lite.gnss.fix import Fix, Mode, Quality, SatelliteCount
from gpsd_lite.models.geoid import undulation_m
from gpsd_lite.simulator import legacy
from gpsd_lite.simulator.configuration import BAUDS, CFG_RST, NMEA, NMEA_KINDS, UART1, UBX, USB, Configuration
from gpsd_lite.simulator.products import MODELS, Condition
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import Simulation, Step
from gpsd_lite.wire import status, ubx
from gpsd_lite.wire.framing import Frame, Framer

_CFG_CLASS = 0x06
_BUFFER_BYTES = 8192  # what does not fit in the transmit buffer is lost
_BITS_PER_BYTE = 10
_CATCH_UP_S = 30.0  # epochs older than this are not made up for, as after a laptop's sleep


class SimulatedReceiver:
    """It starts as from the factory, sending NMEA only, unless it is `configured` for raw output.

    A test makes it misbehave through the attributes.
    """

    def __init__(
        self,
        model: str = "F9P",
        scenario: Scenario | None = None,
        *,
        usb: bool = False,
        uart: int = UART1,
        configured: bool = False,
    ) -> None:
        """The host is wired to its USB port, or else to the UART of that number."""
        self.model = MODELS[model]
        self.simulation = Simulation(dataclasses.replace(scenario or Scenario(), bands=self.model.bands))
        self.condition = Condition()
        self.refused: set[int] = set()  # configuration keys, and kinds of message, that get a NAK
        self.deaf = False  # its input wire is loose
        self.silent = False  # its output wire is
        self.heard: deque[Frame] = deque(maxlen=1000)
        self.bytes_heard = 0  # at any baud rate
        self.messages_lost = 0  # to a full transmit buffer
        self._usb = usb
        self._uart = uart
        self._framer = Framer(rtcm=False)
        self._garbage = random.Random(0)
        self._buffer = bytearray()
        self._sent_until_s = 0.0
        self._next_epoch_ms = 0
        self._epochs = 0
        self.reset()
        if configured:
            old = self.model.generation < 8
            rates = {ubx.RAW: 1, ubx.SFRB: 1} if old else {ubx.RAWX: int(self.model.has_rawx), ubx.SFRBX: 1}
            self.configuration.rates = rates
            self.configuration.host_port.protocols_out |= UBX
            self.configuration.period_ms = round(1000 / self.simulation.scenario.rate_hz)
            self.configuration.host_port.baud = self.configuration.baud if usb else BAUDS[-1]

    def reset(self) -> None:
        """Back to the factory's settings, as after a power cut."""
        self.configuration = Configuration(self.model, USB if self._usb else self._uart)
        self._buffer.clear()
        self._burst_due = self.simulation.scenario.burst
        self._allowance = 0  # of buffer, for a burst

    def write(self, data: bytes, baud: int) -> None:
        """Bytes from a host whose port is set to `baud`."""
        self.bytes_heard += len(data)
        if not self.deaf and self._understands(baud):
            for frame in self._framer.feed(data):
                self.heard.append(frame)
                self._answer(frame)

    def read(self, elapsed_s: float, baud: int) -> bytes:
        """What has reached that host, since the last call, by so long after the scenario's start."""
        sent = bytearray()
        self._next_epoch_ms = max(self._next_epoch_ms, 1000 * int(elapsed_s - _CATCH_UP_S))
        while (epoch_s := self._next_epoch_ms / 1000) <= elapsed_s:
            sent += self._transmit(epoch_s)
            self._report(self.simulation.step(epoch_s))
            period_ms = self.configuration.period_ms
            self._next_epoch_ms += period_ms - self._next_epoch_ms % period_ms
        sent += self._transmit(elapsed_s)
        if self.silent:
            return b""
        if self._understands(baud):
            return bytes(sent)
        return self._garbage.randbytes(len(sent) * min(baud, self.configuration.baud) // self.configuration.baud)

    def _understands(self, baud: int) -> bool:
        return self._usb or baud == self.configuration.baud

    def _answer(self, frame: Frame) -> None:
        """A change of baud rate takes effect at once, so its own ACK is lost to a host that has not followed."""
        if frame.kind == CFG_RST:
            self.reset()
        elif frame.kind >> 8 == _CFG_CLASS:
            answer = None if frame.kind in self.refused else self.configuration.poll(frame.kind, frame.payload)
            if answer:
                self._reply(frame.kind, answer)
            accepted = answer or self.configuration.apply(frame.kind, frame.payload, self.refused)
            self._reply(status.ACK if accepted else status.NAK, frame.kind.to_bytes(2, "big"))
        elif not frame.payload and frame.kind not in self.refused and (answer := self._status(frame.kind)):
            self._reply(frame.kind, answer)

    def _status(self, kind: int) -> bytes | None:
        monitoring = self.configuration.monitoring
        if kind == status.MON_VER:
            return self.model.mon_ver()
        if kind == status.MON_HW:
            return self.condition.mon_hw(monitoring)
        if kind == status.MON_RF and self.model.generation >= 9:
            return self.condition.mon_rf(monitoring, self.model.bands)
        if kind == status.MON_COMMS and self.model.generation >= 9:
            return self.configuration.mon_comms()
        if kind == status.SEC_SIG and self.model.generation >= 20:
            return self.condition.sec_sig()
        if kind == status.NAV_STATUS:
            return self.condition.nav_status(int(self.simulation.scenario.start.plus(self._sent_until_s).tow_s * 1000))
        return None

    def _report(self, step: Step) -> None:
        configuration = self.configuration
        due = {kind for kind, rate in configuration.rates.items() if rate and self._epochs % rate == 0}
        self._epochs += 1
        if configuration.sends(UBX):
            if configuration.rates.get(ubx.SFRBX):
                self._send_subframes(step.subframes)
            if configuration.rates.get(ubx.SFRB):
                self._send_subframes(legacy.sfrb(step.subframes))
            if ubx.RAWX in due:
                self._send(step.rawx)
            if ubx.RAW in due:
                self._send(legacy.raw(step.rawx))
            for kind in sorted(due):
                if payload := self._status(kind):
                    self._reply(kind, payload)
        if configuration.sends(NMEA) and due & set(NMEA_KINDS.values()):
            for sentence in nmea.sentences(_own_fix(step, len(self.simulation.tracked))).splitlines(keepends=True):
                if NMEA_KINDS.get(sentence[3:6]) in due:
                    self._send(sentence.encode())

    def _send_subframes(self, subframes: bytes) -> None:
        rates = self.configuration.rates
        if self._burst_due and (rates.get(ubx.RAWX) or rates.get(ubx.RAW)):
            self._burst_due = False
            self.simulation.send_burst()
        if len(subframes) > _BUFFER_BYTES:  # a burst, or a long period's worth: a real one would spread them
            self._allowance = len(subframes)
        self._send(subframes)

    def _reply(self, kind: int, payload: bytes) -> None:
        if self.configuration.sends(UBX):
            self._send(Frame(True, kind, payload).encode())

    def _send(self, message: bytes) -> None:
        if self._usb or len(self._buffer) + len(message) <= _BUFFER_BYTES + self._allowance:
            self._buffer += message
        else:
            self.messages_lost += 1

    def _transmit(self, until_s: float) -> bytes:
        bytes_per_s = self.configuration.baud / _BITS_PER_BYTE
        count = len(self._buffer) if self._usb else int(until_s * bytes_per_s) - int(self._sent_until_s * bytes_per_s)
        sent = bytes(self._buffer[:count])
        del self._buffer[:count]
        self._sent_until_s, self._allowance = until_s, max(0, self._allowance - len(sent))
        return sent


def _own_fix(step: Step, tracked: int) -> Fix:
    """The chip's own solution, which here is the truth."""
    truth = step.truth
    lat_deg, lon_deg, height_m = ecef_to_geodetic(truth.ecef_m)
    return Fix(
        mode=Mode.THREE_D,
        quality=Quality.SINGLE,
        lat_deg=lat_deg,
        lon_deg=lon_deg,
        height_m=height_m,
        altitude_msl_m=height_m - undulation_m(lat_deg, lon_deg),
        ecef_m=truth.ecef_m,
        velocity_enu_mps=truth.velocity_enu_mps,
        satellites=SatelliteCount(tracked, tracked),
        _instant=(truth.time, truth.utc),
    )
