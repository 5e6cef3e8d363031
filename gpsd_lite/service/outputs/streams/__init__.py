"""Outputs that are a stream of whole messages, NMEA sentences or RTCM 3 frames, and the places where it can go."""

from __future__ import annotations

import asyncio
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gpsd_lite.config.addresses import Url
from gpsd_lite.config.table import Config
from gpsd_lite.service.hub import Hub
from gpsd_lite.service.net.links import first_to_end
from gpsd_lite.service.outputs.output import Output
from gpsd_lite.service.outputs.streams.destination import Destination
from gpsd_lite.service.outputs.streams.serial_line import SerialLine
from gpsd_lite.service.outputs.streams.tcp import TcpServer
from gpsd_lite.service.outputs.streams.udp import UdpSender


def make_destination(key: str, where: Url | Path, config: Config) -> Destination:
    """`key` is the setting that names it, nmea or rtcm."""
    if isinstance(where, Path):
        return SerialLine(key, where, getattr(config, f"{key}_baud"))
    if where.scheme in ("tcp", "udp"):
        return (TcpServer if where.scheme == "tcp" else UdpSender)(key, where.address)
    from gpsd_lite.service.outputs.streams.upload import Upload

    return Upload(where, config)


class StreamOutput(Output):
    """Each destination has its own bounded queue, so `offer` hands an epoch's messages straight to them."""

    def __init__(self, hub: Hub, destinations: Sequence[Destination]) -> None:
        super().__init__(hub)
        self.destinations = destinations

    async def open(self) -> None:
        for destination in self.destinations:
            await destination.open()

    def send(self, messages: Sequence[bytes]) -> None:
        for destination in self.destinations if messages else ():
            destination.send(messages)

    async def run(self) -> None:
        await first_to_end(*(destination.run() for destination in self.destinations))

    async def finish(self) -> None:
        while any(destination.unsent_bytes for destination in self.destinations):  # noqa: ASYNC110
            await asyncio.sleep(0.05)

    async def close(self) -> None:
        for destination in self.destinations:
            destination.close()

    def status(self) -> dict[str, Any]:
        statuses = [destination.status() for destination in self.destinations]
        totals = {key: sum(each.get(key, 0) for each in statuses) for key in ("clients", "refused", "dropped")}
        return totals | {"destinations": statuses}
