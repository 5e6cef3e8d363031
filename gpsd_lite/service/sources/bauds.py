"""Finding the speed a receiver talks at, and choosing the speed its data needs."""

from __future__ import annotations

import time

from gpsd_lite.service.sources.port import SerialPort
from gpsd_lite.service.sources.receiver import BITS_PER_BYTE, Receiver
from gpsd_lite.wire import commands, status

BAUDS = (115_200, 9600, 38_400, 230_400, 460_800, 921_600, 57_600, 19_200, 4800)  # the likeliest first
FULL_LOAD = 0.85  # data comes in bursts, so a link loses messages before it is full on average
IMPOSSIBLE_LOAD = 1.2  # the baud rate is then only nominal, as on USB
_RAISED_BAUDS = (115_200, 230_400, 460_800, 921_600)
_ASK_S = 0.3  # for a receiver to answer
LISTEN_S = 1.1  # for one that only speaks each second
_REPLY_BYTES = 250  # of MON-VER, which take a quarter of a second at 9600 baud
_SIGNALS = {8: 36, 9: 70, 20: 120}  # that a generation tracks under an open sky
_NMEA_BYTES = 1000  # an epoch, which we leave on
_SUBFRAME_BYTES_PER_S = 20  # a signal


async def find_baud(port: SerialPort, receiver: Receiver, *, ask: bool) -> bool:
    """One round of the usual speeds, ending at the present one if none is right. Without `ask` nothing is written."""
    first = port.baud
    others = [baud for baud in BAUDS if baud != first]
    # The present speed comes up again and again: a receiver that was only silent is back at once.
    slow = [baud for at in range(0, len(others), 3) for baud in (first, *others[at : at + 3])]
    quick = [(baud, _ASK_S) for baud in others] if ask else []
    for index, (baud, wait_s) in enumerate(quick + [(baud, LISTEN_S) for baud in slow]):
        if await speaks_at(port, receiver, baud, wait_s, ask=ask):
            return True
        if ask and index == len(quick) and receiver.silent and await _wake_uart2(port, receiver):
            return True
    port.set_baud(first)
    return False


async def _wake_uart2(port: SerialPort, receiver: Receiver) -> bool:
    """As it leaves the factory, the second UART takes commands but sends nothing."""
    for baud in BAUDS:
        if port.set_baud(baud):
            port.write(commands.ubx_output_on(commands.Port.UART2))
            if await speaks_at(port, receiver, baud, _ASK_S, ask=True):
                return True
    return False


async def speaks_at(port: SerialPort, receiver: Receiver, baud: int, wait_s: float, *, ask: bool) -> bool:
    if baud != port.baud and not port.set_baud(baud):
        return False
    since_s = time.monotonic()
    if ask:
        port.write(commands.poll(status.MON_VER))
    wait_s += _REPLY_BYTES * BITS_PER_BYTE / baud
    return await receiver.until(lambda: receiver.understood_s > since_s, wait_s)


def needed_baud(generation: int, rate_hz: float) -> float:
    signals = _SIGNALS.get(generation, _SIGNALS[9 if generation > 9 else 8])
    bytes_per_s = (24 + 32 * signals + _NMEA_BYTES) * rate_hz + _SUBFRAME_BYTES_PER_S * signals
    return bytes_per_s * BITS_PER_BYTE / FULL_LOAD


def baud_for(needed: float) -> int:
    return next((baud for baud in _RAISED_BAUDS if baud >= needed), _RAISED_BAUDS[-1])
