"""Keeps a receiver sending what we need. The data flows to the engine all the while: nothing waits for this."""

from __future__ import annotations

import asyncio
import logging
import time
from collections.abc import Callable
from typing import NoReturn

from gpsd_lite.config.table import Config
from gpsd_lite.service.sources import bauds
from gpsd_lite.service.sources.port import SerialPort
from gpsd_lite.service.sources.receiver import PATIENCE_S, Receiver
from gpsd_lite.service.sources.signals import signal_commands
from gpsd_lite.wire import commands, status
from gpsd_lite.wire.commands import FIRST_VALSET_GENERATION, Port

REPLY_S = 1.0
CONDITION_EVERY_S = 5.0
SUBFRAMES_OVERDUE_S = 15.0
RETRY_S = 3.0  # doubling, for a set-up that did not bring all we need
LONGEST_RETRY_S = 60.0
_CHECK_EVERY_S = 0.5
_SWITCH_S = 0.2  # for a baud command to leave at the old speed and take effect
_RAW_MODELS = "use a model with raw output, such as the M8T, M8P, F9P, F9T or X20P"

log = logging.getLogger(__name__)


class Setup:
    def __init__(
        self,
        config: Config,
        receiver: Receiver,
        write: Callable[[bytes], object],
        uart: SerialPort | None,
        *,
        usb: bool,
    ) -> None:
        """`uart` is the port, if it has a speed that matters. With neither that nor `usb`, the link is a network's."""
        self._config = config
        self._receiver = receiver
        self._write = write
        self._uart = uart
        self._port = Port.USB if usb else None  # the receiver's own that we are wired to, once that is certain
        self._remote = not (usb or uart)
        self._may_raise = not (config.passive or config.baud)
        self._condition_due_s = 0.0

    async def run(self) -> NoReturn:
        receiver, retry_s = self._receiver, RETRY_S
        receiver.setup_may_help = not self._config.passive
        if self._remote and not self._config.rate:
            await self._watch()  # a server's stream may be shared, so it is left alone while it has what we need
        while True:
            await self._find()
            if not self._config.passive:
                await self._configure()
                receiver.setup_may_help = self._is_measuring()
            began_s = time.monotonic()
            await self._watch()
            if time.monotonic() - began_s > LONGEST_RETRY_S:
                retry_s = RETRY_S
            await self._wait_out(retry_s, was_measuring=receiver.measured_s > began_s)
            retry_s = min(2 * retry_s, LONGEST_RETRY_S)

    async def _find(self) -> None:
        receiver, uart = self._receiver, self._uart
        ask, may_search = not self._config.passive, not (self._config.baud or self._is_measuring())
        if uart and may_search and not await bauds.speaks_at(uart, receiver, uart.baud, bauds.LISTEN_S, ask=ask):
            receiver.baud = receiver.identity = None
            receiver.set_problem(None)
            while not await bauds.find_baud(uart, receiver, ask=ask):
                receiver.setup_may_help = False
            receiver.restart_load()
        receiver.baud = uart.baud if uart else None

    async def _configure(self) -> None:
        receiver = self._receiver
        for _ in range(2):
            if receiver.identity or await self._ask(status.MON_VER):
                break
        if receiver.identity is None and not self._is_measuring():
            await self._turn_ubx_on()
        if receiver.identity is None:
            return await self._configure_blind()
        generation = receiver.identity.generation
        await self._find_port(generation)
        if self._port:
            problems = [await self._make_room(generation), await self._turn_on(receiver.identity)]
        else:  # turning the messages on may show which port it is
            problems = [await self._turn_on(receiver.identity), await self._make_room(generation)]
        if (rate := self._config.rate) and await self._command(commands.set_rate(generation, rate)) is False:
            problems.append(f"the {receiver.identity.model} refuses {rate:g} Hz: choose a lower rate")
        await self._command(commands.jamming_monitor_on(generation))
        return receiver.set_problem("; ".join(filter(None, problems)) or None)

    async def _find_port(self, generation: int) -> None:
        if self._port is Port.USB:
            return
        for kind in commands.port_polls(generation):
            if port := commands.port_of(kind, await self._ask(kind)):
                self._port = port
                return

    async def _turn_ubx_on(self) -> None:
        """For a port that may have been told to send none. It stops at the first command that brings an answer."""
        receiver = self._receiver
        uarts = (Port.UART2, Port.UART1) if receiver.silent else (Port.UART1, Port.UART2)  # as from the factory
        attempts = [commands.ubx_output_on(port) for port in ((self._port,) if self._port else uarts)]
        if receiver.baud and self._port in (None, Port.UART1) and self._is_understood():
            attempts.append(commands.legacy_ubx_output_on(receiver.baud))
        for command in attempts:
            self._write(command)
            await asyncio.sleep(_SWITCH_S)
            if await self._ask(status.MON_VER):
                return

    async def _configure_blind(self) -> None:
        """Its replies may be lost on a full link, or its receive wire loose, so it gets each generation's commands."""
        if self._has_all():
            return
        port = self._port or Port.UART1
        for generation in (FIRST_VALSET_GENERATION - 1, FIRST_VALSET_GENERATION):
            self._write(commands.measurements_on(generation, port))
            self._write(commands.subframes_on(generation, port))
            if self._config.rate:
                self._write(commands.set_rate(generation, self._config.rate))
        if not await self._measurements_come() and self._is_understood():
            self._receiver.set_problem(
                "the receiver sends no RXM-RAWX and answers no command, so it may speak NMEA only: "
                f"check the wire to its RX pin, or {_RAW_MODELS}"
            )

    async def _turn_on(self, identity: status.Identity) -> str | None:
        """Says what went wrong, if anything."""
        generation = identity.generation
        for command in await signal_commands(self._config, identity, self._ask):  # first, since it restarts tracking
            await self._command(command)
        # Newer receivers want their port named, and may not have told us which we are on.
        guessing = self._port is None and generation >= FIRST_VALSET_GENERATION
        was_measuring = self._is_measuring()
        for port in (Port.UART1, Port.USB, Port.UART2) if guessing else (self._port or Port.UART1,):
            accepted = await self._command(commands.measurements_on(generation, port))
            if accepted is False and not self._is_measuring():
                return f"the {identity.model} cannot send raw measurements (it refuses RXM-RAWX): {_RAW_MODELS}"
            subframes = await self._command(commands.subframes_on(generation, port))
            if await self._measurements_come():
                if guessing and not was_measuring:
                    self._port = port
                return f"the {identity.model} refuses to send RXM-SFRBX" if subframes is False else None
            if self._is_lost():
                return None
        return f"the {identity.model} sends no RXM-RAWX although asked to: if this goes on, {_RAW_MODELS}"

    async def _make_room(self, generation: int) -> str | None:
        receiver, uart = self._receiver, self._uart
        if uart is None or self._port is Port.USB:
            return None
        old = uart.baud
        needed = bauds.needed_baud(generation, self._config.rate or 1 / (receiver.interval_s or 1))
        if self._is_overloaded():
            needed = max(needed, old + 1)
        if needed <= old or (new := bauds.baud_for(needed)) <= old or not self._may_raise:
            return None
        if self._port is None:  # a guess could cut off a radio on its other UART
            return f"{old} baud is too slow, and the receiver does not say which port to raise: raise it to {new}"
        self._write(commands.set_baud(generation, self._port, new, receiver.replies.get(status.CFG_PRT, b"")))
        await asyncio.sleep(_SWITCH_S)
        uart.set_baud(new)
        await asyncio.sleep(_SWITCH_S)  # what was still on its way proves nothing about the new speed
        if not await bauds.speaks_at(uart, receiver, new, PATIENCE_S, ask=True):
            uart.set_baud(old)
            return f"{old} baud is too slow for raw measurements, and the receiver would not change to {new}"
        log.info("receiver: raised from %d to %d baud", old, new)
        receiver.baud = new
        receiver.restart_load()
        return None

    async def _watch(self) -> None:
        """Returns when something is amiss that setting up again might mend."""
        receiver, began_s = self._receiver, time.monotonic()
        while True:
            await self._pause()
            if self._is_overloaded():
                if self._may_raise and receiver.identity and (receiver.baud or 0) < max(bauds.BAUDS):
                    return
                receiver.set_problem(
                    f"{receiver.baud} baud cannot carry the data: raise the receiver's baud rate, or lower its rate"
                )
            waited_s = time.monotonic() - began_s
            if self._is_lost() or (waited_s > self._patience_s() and not self._is_measuring()):
                return
            if waited_s > SUBFRAMES_OVERDUE_S and not self._has_all():
                return

    async def _wait_out(self, wait_s: float, *, was_measuring: bool) -> None:
        """The pause before another try. A sign of a reset ends it: measurements stop, or speech stops or starts."""
        if self._is_overloaded():
            wait_s -= RETRY_S
        until_s = time.monotonic() + wait_s
        while time.monotonic() < until_s and (self._is_measuring() or not was_measuring):
            if self._is_lost():
                return
            understood = self._is_understood()
            await self._pause()
            if self._is_understood() and not understood:
                return

    async def _pause(self) -> None:
        identity = self._receiver.identity
        if identity and not self._config.passive and time.monotonic() >= self._condition_due_s:
            self._condition_due_s = time.monotonic() + CONDITION_EVERY_S
            self._write(commands.condition_polls(identity.generation))
        await asyncio.sleep(_CHECK_EVERY_S)

    async def _ask(self, kind: int, question: bytes = b"") -> bytes | None:
        replies = self._receiver.replies
        replies.pop(kind, None)
        replies.pop(status.NAK, None)
        self._write(commands.poll(kind, question))
        await self._receiver.until(lambda: kind in replies or replies.get(status.NAK) == kind.to_bytes(2), REPLY_S)
        return replies.get(kind)

    async def _command(self, command: bytes) -> bool | None:
        """Accepted, refused, or None for no reply. A reply names only the kind, so one is outstanding at a time."""
        replies, kind = self._receiver.replies, command[2:4]
        replies.pop(status.ACK, None)
        replies.pop(status.NAK, None)
        self._write(command)
        answered = await self._receiver.until(
            lambda: kind in (replies.get(status.ACK), replies.get(status.NAK)), REPLY_S
        )
        return replies.get(status.ACK) == kind if answered else None

    async def _measurements_come(self) -> bool:
        return await self._receiver.until(self._is_measuring, self._patience_s())

    def _patience_s(self) -> float:
        return self._receiver.patience_s(self._config.rate)

    def _is_understood(self) -> bool:
        return time.monotonic() - self._receiver.understood_s < self._patience_s()

    def _is_lost(self) -> bool:
        """Its baud rate has to be found again."""
        return bool(self._uart) and not self._config.baud and not self._is_understood()

    def _is_measuring(self) -> bool:
        return self._receiver.is_measuring(self._config.rate)

    def _is_overloaded(self) -> bool:
        return self._port is not Port.USB and bauds.FULL_LOAD < (self._receiver.load or 0) < bauds.IMPOSSIBLE_LOAD

    def _has_all(self) -> bool:
        receiver, rate = self._receiver, self._config.rate
        at_rate = not rate or abs((receiver.interval_s or 1 / rate) - 1 / rate) < 0.011
        return self._is_measuring() and at_rate and time.monotonic() - receiver.subframe_s < SUBFRAMES_OVERDUE_S
