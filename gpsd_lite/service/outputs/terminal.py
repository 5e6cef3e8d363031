"""A few live lines at the foot of a terminal. Log lines scroll above them."""

from __future__ import annotations

import asyncio
import contextlib
import os
import sys
from collections import Counter
from collections.abc import Iterator
from typing import Any

from rich.console import Console
from rich.live import Live
from rich.table import Table
from rich.text import Text

from gpsd_lite.config.values import printable
from gpsd_lite.engine.result import Result
from gpsd_lite.formats.systems import SYSTEM_NAMES
from gpsd_lite.gnss.fix import Fix, Mode
from gpsd_lite.service.hub import Hub
from gpsd_lite.service.outputs.output import Output

REDRAW_S = 0.5
_CLOSE_S = 1.0


class TerminalOutput(Output):
    """It draws on another thread, because a terminal can stall: Ctrl-S, or an ssh link that has gone."""

    name = "terminal"

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self._changed = asyncio.Event()
        # Given the stream itself, for Live replaces sys.stderr in order to catch the log lines.
        self._console = Console(file=sys.stderr, soft_wrap=True, highlight=False)
        self._live = Live(console=self._console, auto_refresh=False, transient=True, redirect_stdout=False)

    def offer(self, result: Result) -> None:
        self._changed.set()

    async def run(self) -> None:
        while True:
            await self._changed.wait()
            self._changed.clear()
            await asyncio.to_thread(self._draw, status_table(self.hub.fix, self.hub.status()))
            await asyncio.sleep(REDRAW_S)

    async def close(self) -> None:
        with contextlib.suppress(OSError):  # which TimeoutError is, too
            async with asyncio.timeout(_CLOSE_S):
                await asyncio.to_thread(self._live.stop)

    def _draw(self, table: Table) -> None:
        with contextlib.suppress(OSError):  # the terminal has been closed
            if _in_background(self._console.file.fileno()):
                self._live.stop()
            else:
                self._live.start()
                self._live.update(table, refresh=True)


def status_table(fix: Fix, status: dict[str, Any]) -> Table:
    table = Table.grid(padding=(0, 2))
    table.add_column(style="dim", no_wrap=True)
    table.add_column(no_wrap=False, overflow="fold")
    table.add_row()
    for label, text in (*_fix_rows(fix), *_link_rows(status)):
        # Text, not str: brackets from a receiver or the configuration must not be read as markup.
        table.add_row(label, text if isinstance(text, Text) else Text(printable(text)))
    return table


def _fix_rows(fix: Fix) -> Iterator[tuple[str, Text | str]]:
    if fix.reason:
        yield "fix", Text.assemble((f"none ({fix.reason})", "bold red"), "  ", printable(fix.detail or ""))
    else:
        yield "fix", Text.assemble((f"{fix.mode} {fix.quality or ''}".strip(), "bold green"), f"  {fix.time}")
    for warning in fix.warnings:
        yield "warning", Text.assemble((warning.reason, "bold yellow"), "  ", printable(warning.detail))
    if fix.mode in (Mode.TWO_D, Mode.THREE_D):
        speed = "" if fix.speed_mps is None else f"  {fix.speed_mps:.2f} m/s"
        yield "position", f"{fix.lat_deg:.8f}, {fix.lon_deg:.8f}  {fix.altitude_msl_m:.2f} m above sea level{speed}"
    if fix.accuracy:
        vertical = "" if fix.accuracy.vertical_m is None else f", {fix.accuracy.vertical_m:.2f} m vertical"
        hdop = f"  HDOP {fix.dop.hdop:.1f}" if fix.dop else ""
        yield "accuracy", f"{fix.accuracy.horizontal_m:.2f} m horizontal{vertical} (95 %){hdop}"
    if fix.satellites:
        used = Counter(view.name[0] for view in fix.sky if view.used)
        parts = [f"{name} {used[letter]}" for letter, name in SYSTEM_NAMES.items() if used[letter]]
        if fix.integrity and fix.integrity.excluded:
            parts.append("excluded " + " ".join(fix.integrity.excluded))
        yield "satellites", f"{fix.satellites.used} of {fix.satellites.tracked} used  {', '.join(parts)}"


def _link_rows(status: dict[str, Any]) -> Iterator[tuple[str, Text | str]]:
    outputs = status["outputs"]
    for label, link in (
        ("receiver", status["receiver"]),
        ("base", status.get("base")),
        ("corrections", status.get("corrections")),
        ("broker", outputs.get("mqtt")),
    ):
        if link and "address" in link:  # corrections that the receiver hears have no link
            trouble = link.get("problem") or ("" if link["connected"] else "connecting")
            name = " on ".join(link[key] for key in ("model", "address") if key in link)
            yield label, Text.assemble(printable(name), "  ", (printable(trouble), "yellow"))
    if gpsd := outputs.get("gpsd"):
        yield "gpsd", f"{', '.join(gpsd['listen'])}  clients: {gpsd['clients']}"
    for label in ("nmea", "rtcm"):
        for each in outputs.get(label, {}).get("destinations", ()):
            clients = f"clients: {each['clients']}" if "clients" in each else ""
            yield (
                label,
                Text.assemble(
                    printable(each["address"]), "  ", clients, (printable(each.get("problem", "")), "yellow")
                ),
            )
    if http := outputs.get("http"):
        yield "dashboard", f"http://{http['address']}/"


def _in_background(descriptor: int) -> bool:
    """After `gpsd-lite run &` the screen belongs to the shell."""
    try:
        return os.tcgetpgrp(descriptor) != os.getpgrp()
    except OSError:  # not our controlling terminal, so no shell shares it
        return False
