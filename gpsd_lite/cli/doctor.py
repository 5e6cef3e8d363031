"""`gpsd-lite doctor`: tries everything that `run` would need, and gives the cure for each failure."""

from __future__ import annotations

import argparse
import asyncio
import logging
import os
from collections.abc import Iterable
from pathlib import Path

from gpsd_lite.cli import run as run_command
from gpsd_lite.cli.options import load_config
from gpsd_lite.config.table import Config
from gpsd_lite.gnss.errors import GpsdLiteError
from gpsd_lite.service.checks import Finding
from gpsd_lite.service.checks.peers import check_base, check_broker, check_local, check_ssr, check_streams
from gpsd_lite.service.checks.receiver import check_receiver
from gpsd_lite.service.loop import prepare_loop

INSTALLED_CONFIG = Path("/etc/gpsd-lite/gpsd-lite.toml")
SERVICE_STATE = Path("/var/lib/gpsd-lite")

add_arguments = run_command.add_arguments


def run(args: argparse.Namespace) -> int:
    if args.config is None and INSTALLED_CONFIG.exists():
        args.config = INSTALLED_CONFIG
    if args.config == INSTALLED_CONFIG:  # the secrets that systemd hands to the service lie beside it
        os.environ.setdefault("CREDENTIALS_DIRECTORY", str(INSTALLED_CONFIG.parent))
        if os.geteuid() == 0:  # nobody else can look there
            os.environ.setdefault("STATE_DIRECTORY", str(SERVICE_STATE))
    config = load_config(args, live=True)
    logging.disable()  # the findings say it all
    _show([Finding(True, "config", f"{args.config} is valid" if args.config else "defaults and flags are valid")])
    if failed := asyncio.run(_examine(config)):
        raise GpsdLiteError(f"to be mended: {', '.join(dict.fromkeys(failed))}")
    return 0


async def _examine(config: Config) -> list[str]:
    prepare_loop()
    failed = []
    checks = check_receiver, check_broker, check_base, check_ssr, check_streams
    for check in [asyncio.create_task(each(config)) for each in checks]:
        failed += _show(await check)
    return failed + _show(check_local(config))


def _show(findings: Iterable[Finding]) -> list[str]:
    """Returns the subjects that failed."""
    failed = []
    for ok, subject, text in findings:
        print(f"{'ok' if ok else 'FAIL':6}{subject:11}{text}", flush=True)
        failed += [] if ok else [subject]
    return failed
