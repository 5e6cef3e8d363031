"""Turns on the signals that carry corrections, and leaves every other signal as the user chose it."""

from __future__ import annotations

import logging
from collections.abc import Awaitable, Callable

from gpsd_lite.config.table import Config
from gpsd_lite.engine.sources import wanted_services
from gpsd_lite.wire import commands, status
from gpsd_lite.wire.commands import FIRST_RAWX_GENERATION, FIRST_VALSET_GENERATION, Layer

log = logging.getLogger(__name__)

Ask = Callable[[int, bytes], Awaitable[bytes | None]]


async def signal_commands(config: Config, identity: status.Identity, ask: Ask) -> list[bytes]:
    """A change of signals restarts the receiver's tracking, so there is no command for what is on already.

    Unless a service is asked for by name, its signal stays off if the user has turned it off. So does SBAS on a time
    server, where it would degrade the receiver's time pulse.
    """
    found = []
    for service in sorted(wanted_services(config.settings, has_base=config.base is not None)):
        by_name = service in config.settings.correction_words
        if service == "sbas" and not by_name and (config.chrony or config.shm is not None):
            continue
        if identity.generation >= FIRST_VALSET_GENERATION:
            command = await _by_keys(service, ask, by_name=by_name)
        elif (
            service == "sbas" and identity.generation == FIRST_RAWX_GENERATION and (by_name or "M8T" in identity.model)
        ):
            # It cannot tell its factory settings. Only the timing model is sold with SBAS off.
            command = commands.legacy_sbas_on(await ask(status.CFG_GNSS, b""))
        else:
            command = None
        if command:
            log.info("receiver: turning on the signal for %s", service.upper())
            found.append(command)
    return found


async def _by_keys(service: str, ask: Ask, *, by_name: bool) -> bytes | None:
    """A model without the signal refuses the question."""
    for layer in (Layer.RAM,) if by_name else (Layer.RAM, Layer.FACTORY):
        if not commands.any_off(await ask(status.CFG_VALGET, commands.signal_query(service, layer))):
            return None
    return commands.signal_on(service)
