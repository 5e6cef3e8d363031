"""`gpsd-lite simulate`: a UBX log with its true track, or a receiver on a pseudo-terminal."""

from __future__ import annotations

import argparse
import dataclasses
import json
import math
import random
import sys
import time
from contextlib import ExitStack
from pathlib import Path

from gpsd_lite.cli.arguments import moment, typed
from gpsd_lite.cli.output_file import output_file, same_file
from gpsd_lite.cli.playback import tell
from gpsd_lite.config import values
from gpsd_lite.gnss.errors import ConfigError, GpsdLiteError
from gpsd_lite.simulator.motion import MOTIONS
from gpsd_lite.simulator.products import MODELS
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import Simulation

DEFAULT_DURATION_S = 120.0
TRUTH_SUFFIX = ".truth.jsonl"
_MAX_DURATION_S = 366 * 86_400.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--output", metavar="FILE", help="the log; default: standard output")
    add("--truth", metavar="FILE", help=f"the true track as JSON lines; default for NAME.ubx: NAME{TRUTH_SUFFIX}")
    add("--pty", metavar="LINK", nargs="?", const="", help="be a receiver instead, and print its path; LINK names it")
    add("--model", type=str.upper, choices=MODELS, help="with --pty; default: F9P")
    add(
        "--duration",
        type=typed(values.between(0.001, _MAX_DURATION_S)),
        metavar="S",
        help=f"default: {DEFAULT_DURATION_S:g}; with --pty, until stopped",
    )
    add = parser.add_argument_group("scenario").add_argument
    add("--start", type=typed(moment), metavar="TIME", help="ISO 8601, or now; default: 2026-06-01T03:00:00Z")
    add("--position", type=typed(values.place), metavar="LAT,LON,H", help="at the start; default: in Tokyo")
    add("--motion", choices=MOTIONS, help="default: still")
    add("--rate", type=typed(values.number), dest="rate_hz", metavar="HZ", help="0.03 to 25; default: 1")
    add("--systems", type=typed(values.words), metavar="LIST", help="of gps,qzss,galileo,beidou,glonass; default: all")
    add("--bands", type=int, choices=(1, 2), help="default: 2")
    add("--seed", type=int, metavar="N", help="of the receiver's noise and clock; default: 0")
    add("--noise", type=typed(values.number), metavar="SCALE", help="0 gives exact measurements; default: 1")
    add("--burst", action="store_true", help="send every ephemeris at once, for a fix on the second epoch")
    add("--leap-second", type=typed(values.day), metavar="YYYY-MM-DD", help="a UTC day that ends with one")


def run(args: argparse.Namespace) -> int:
    on_pty = args.pty is not None
    others = {"--output": args.output, "--truth": args.truth, "--rate": args.rate_hz, "--bands": args.bands}
    for flag, value in (others if on_pty else {"--model": args.model}).items():
        if value is not None:
            raise ConfigError(f"{flag} {'does not go with' if on_pty else 'needs'} --pty")
    (_be_a_receiver if on_pty else _write_log)(_scenario(args), args)
    return 0


def _scenario(args: argparse.Namespace) -> Scenario:
    flags = {field.name: getattr(args, field.name, None) for field in dataclasses.fields(Scenario)}
    scenario = Scenario(**{name: value for name, value in flags.items() if value is not None})
    draw = random.Random(scenario.seed).uniform
    return dataclasses.replace(scenario, clock_bias_s=draw(-5e-3, 5e-3), clock_drift=draw(-3e-7, 3e-7))


def _write_log(scenario: Scenario, args: argparse.Namespace) -> None:
    log, truth = args.output or "-", args.truth
    if log == "-" and sys.stdout and sys.stdout.isatty():
        raise ConfigError("a log is binary: give --output FILE, or --pty, or a pipe")
    if truth is None and log.lower().endswith(".ubx"):
        truth = log[: -len(".ubx")] + TRUTH_SUFFIX
    if truth and same_file(log, truth):
        raise ConfigError("the log and the true track need a file each")
    epochs = 0
    with ExitStack() as stack:
        track = stack.enter_context(output_file(truth)) if truth else None
        output = stack.enter_context(output_file(log))
        for step in Simulation(scenario).steps(args.duration or DEFAULT_DURATION_S):
            epochs += 1
            output.write(step.data)
            if track:
                track.write(json.dumps(step.truth.to_dict(), separators=(",", ":")).encode() + b"\n")
    where = "standard output" if log == "-" else log
    tell(f"wrote {epochs} simulated epochs to {where}" + (f", and their true track to {truth}" if truth else ""))


def _be_a_receiver(scenario: Scenario, args: argparse.Namespace) -> None:
    from gpsd_lite.service.pty_receiver import PtyReceiver
    from gpsd_lite.simulator.receiver import SimulatedReceiver

    receiver = SimulatedReceiver(args.model or "F9P", scenario)
    with PtyReceiver(receiver, Path(args.pty) if args.pty else None) as port:
        print(port.path, flush=True)
        tell(
            f"a simulated {receiver.model.module}, fresh from the factory at {receiver.model.factory_baud} baud; "
            f"try: gpsd-lite run --source {port.path} --state-dir simulated-state"
        )
        until_s = time.monotonic() + (args.duration or math.inf)
        while time.monotonic() < until_s:
            if not port.running:
                raise GpsdLiteError("the simulated receiver has stopped")
            time.sleep(0.2)
