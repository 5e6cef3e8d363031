"""`gpsd-lite demo`: the daemon on a simulated receiver that is taken for a walk."""

from __future__ import annotations

import argparse
import asyncio
import dataclasses
import datetime as dt
import logging
import os
import shlex
import signal
import sys

from gpsd_lite.cli import run as run_command
from gpsd_lite.cli.log import daemon_log
from gpsd_lite.cli.options import load_config
from gpsd_lite.config.addresses import AUTO, LOOPBACK, HostPort
from gpsd_lite.config.extras import has_extra, install_command
from gpsd_lite.config.output_keys import GPSD_ADDRESS
from gpsd_lite.config.table import Config
from gpsd_lite.formats.topics import topic
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.service.daemon import serve
from gpsd_lite.service.net.listening import is_free
from gpsd_lite.service.outputs import on_terminal
from gpsd_lite.service.outputs.output import Output
from gpsd_lite.service.sources.playback import RecordingSource
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import Simulation

DASHBOARD_ADDRESS = HostPort(LOOPBACK, 8947)

log = logging.getLogger(__name__)
add_arguments = run_command.add_arguments


def run(args: argparse.Namespace) -> int:
    # With the host's own name, it would push the real daemon off their broker.
    defaults = {"name": f"{Config.name}-demo", "http": DASHBOARD_ADDRESS if has_extra("web") else None}
    config = load_config(args, live=True, **defaults)
    with daemon_log():
        log.info("This is a simulated receiver: its fixes are not where you are. Ctrl-C ends it.")
        chunks = (step.data for step in Simulation(_scenario(config)).steps(None))
        serve(_for_demo(config), RecordingSource(chunks, "simulated receiver", config.speed), Guide)
    return 0


def _scenario(config: Config) -> Scenario:
    scenario = Scenario(motion="walk", rate_hz=config.rate or 1.0, burst=True)
    now = GpsTime.from_utc(dt.datetime.now(dt.UTC).replace(microsecond=0))
    scenario = dataclasses.replace(scenario, start=max(now, scenario.start))  # a Pi may not know the date
    if config.position:
        lat_deg, lon_deg, height_m = config.position
        return dataclasses.replace(scenario, motion="still", position=(lat_deg, lon_deg, height_m))
    return scenario


def _for_demo(config: Config) -> Config:
    """Made-up data must not reach the real store, the clock or another's caster, and a taken port is no obstacle."""
    local = tuple(each for each in config.rtcm if not str(each).startswith("ntrip"))
    ignored = {"source": config.source != AUTO, "chrony": config.chrony, "shm": config.shm is not None}
    for name, given in (ignored | {"the upload in rtcm": len(local) < len(config.rtcm)}).items():
        if given:
            log.warning("The demo ignores %s.", name)
    return dataclasses.replace(
        config,
        chrony=None,
        shm=None,
        rtcm=local,
        state_dir=config.state_dir and config.state_dir / "demo",
        listen=config.listen if config.listen is not None or "LISTEN_FDS" in os.environ else (_free(GPSD_ADDRESS),),
        http=_free(DASHBOARD_ADDRESS) if config.http is DASHBOARD_ADDRESS else config.http,
    )


def _free(address: HostPort) -> HostPort:
    if is_free(address):
        return address
    log.info("Port %d is taken, so the demo uses another.", address.port)
    return HostPort(address.host, 0)


class Guide(Output):
    """Says what to try next. Where there is no live status to show the fixes, it prints them."""

    name = "demo"

    async def open(self) -> None:
        config, gpsd = self.config, self.hub.outputs.get("gpsd")
        for address in [each for each in (gpsd()["listen"] if gpsd else ()) if "/" not in each][:1]:
            log.info("In another terminal, try: cgps %s", address)
        if config.mqtt:
            host, port = config.mqtt.address
            log.info(
                "Or: %s", shlex.join(["mosquitto_sub", "-h", host, "-p", str(port), "-t", topic(config.name, "fix")])
            )
        else:
            log.info("For a broker, add --mqtt mqtt://localhost and try: mosquitto_sub -v -t 'gpsd-lite/#'")
        if not has_extra("web"):
            log.info("For the dashboard: %s", install_command("web"))

    async def run(self) -> None:
        while True:
            fix = await self.fixes.get()
            if not (on_terminal() and sys.stdout.isatty()):
                try:
                    await asyncio.to_thread(os.write, sys.stdout.fileno(), f"{fix.to_json()}\n".encode())
                except BrokenPipeError:
                    os.kill(os.getpid(), signal.SIGTERM)  # `| head` has seen enough
                    return
