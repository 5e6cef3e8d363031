"""What a pause, a blocked standard error, a flooding base and a client storm cost: python -m benchmarks.disturbances

A simulated receiver runs in real time on a pseudo-terminal. Every fix must reach the broker, none on `fix` when it is
stale, and chrony's socket must get no sample that is off. A delay is counted from the least of its run.
"""

import contextlib
import fcntl
import itertools
import json
import os
import signal
import socket
import statistics
import struct
import sys
import threading
import time

from benchmarks.processes import scratch, verdict
from gpsd_lite.service.clock import JITTER_S, LATE_S
from gpsd_lite.service.pty_receiver import PtyReceiver
from gpsd_lite.simulator.receiver import SimulatedReceiver
from gpsd_lite.simulator.scenario import Scenario
from tests.brokers import Broker, Subscriber
from tests.daemon import Daemon, Feeder, free_port, wait_for

CALM_S = 8.5  # so that a pause begins between two epochs: a message that is being sent cannot be called back
TROUBLE_S = 15
FALSE_HEADERS = bytes.fromhex("D303FF435000") * 1000  # ten times a second: 60 kB/s
STORM_CLIENTS = 400
CHRONY_SAMPLE = struct.Struct("lld")  # it begins with the host's time and the offset


def pause(seconds):
    def disturb(daemon, **_):
        daemon.process.send_signal(signal.SIGSTOP)
        time.sleep(seconds)
        daemon.process.send_signal(signal.SIGCONT)

    return disturb


def block_standard_error(log, base, **_):
    with contextlib.suppress(BlockingIOError):
        while True:
            os.write(log, b".")
    for _ in range(TROUBLE_S):  # each gives it something to log
        base.accept()
        base.hang_up()
        time.sleep(1)


def flood(base, **_):
    for _ in range(10 * TROUBLE_S):
        base.send([FALSE_HEADERS])
        time.sleep(0.1)


def storm(port, **_):
    until_s = time.monotonic() + TROUBLE_S
    while time.monotonic() < until_s:
        with contextlib.ExitStack() as clients:
            for _ in range(STORM_CLIENTS):
                with contextlib.suppress(OSError):
                    client = clients.enter_context(socket.create_connection(("127.0.0.1", port), 1))
                    client.sendall(b'?WATCH={"json":true,"nmea":true,"raw":1};?POLL;\n')


def collect_offsets(chrony, offsets_s):
    while sample := chrony.recv(64):
        offsets_s.append(CHRONY_SAMPLE.unpack_from(sample)[2])


def arrivals(subscriber, leaf):
    """When each fix came, by its second of the week."""
    found = ((json.loads(each.payload), each.timestamp) for each in subscriber.messages if each.topic.endswith(leaf))
    return {round(fix["gps_tow_s"]): came_s for fix, came_s in found if fix["mode"] == "3d"}


def trial(label, disturb, longest_delay_s):
    receiver, port, offsets_s = SimulatedReceiver("F9P", Scenario(burst=True), usb=True), free_port(), []
    with (
        scratch() as directory,
        Broker(directory) as broker,
        Subscriber(broker.port) as subscriber,
        Feeder() as base,
        PtyReceiver(receiver) as pty,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as chrony,
    ):
        chrony.bind(str(directory / "chrony"))
        threading.Thread(target=collect_offsets, args=(chrony, offsets_s), daemon=True).start()
        os.mkfifo(directory / "log")
        log = os.open(directory / "log", os.O_RDWR | os.O_NONBLOCK)
        fcntl.fcntl(log, fcntl.F_SETPIPE_SZ, 4096)
        flags = ["--source", pty.path, "--mqtt", broker.url, "--base", base.url, "--chrony", directory / "chrony"]
        to_log = ["sh", "-c", 'exec "$@" 2>"$0"', directory / "log"]
        with Daemon(directory, *flags, prefix=to_log, listen=str(port)) as daemon:
            wait_for(lambda: offsets_s, "a first sample")
            time.sleep(CALM_S)
            disturb(daemon=daemon, base=base, port=port, log=log)
            samples, ended_s = len(offsets_s), time.monotonic()
            time.sleep(CALM_S)
            stopped = daemon.stop() == 0
        os.close(log)
        chrony.shutdown(socket.SHUT_RD)

    fresh, late = arrivals(subscriber, "/fix"), arrivals(subscriber, "/backlog")
    lags_s = [came_s - second for second, came_s in fresh.items()]
    missing = sum(b - a - 1 for a, b in itertools.pairwise(sorted(fresh | late)))
    failures = [max(fresh.values()) > ended_s, len(offsets_s) > samples, stopped].count(False)
    usual_s = statistics.median(offsets_s)
    print(f"{label}: {len(fresh)} fixes on fix, {len(late)} on backlog, {len(offsets_s)} samples")
    return any(
        [
            verdict("  Fixes lost", missing, "", 0),
            verdict("  Longest delay of a message on fix", max(lags_s) - min(lags_s), "s", longest_delay_s),
            verdict("  Worst time sample", max(abs(each - usual_s) for each in offsets_s), "s", JITTER_S),
            verdict("  Failures to go on with fixes, to go on with samples, or to stop", failures, "", 0),
        ]
    )


def main():
    return any(
        [
            trial("Paused for 6 s", pause(6), LATE_S + JITTER_S),
            trial("Paused for 60 s", pause(60), LATE_S + JITTER_S),
            trial("Standard error blocked", block_standard_error, 1),
            trial("A base sends false headers at 60 kB/s", flood, 1),
            trial(f"{STORM_CLIENTS} clients come and go without a pause", storm, 1),
        ]
    )


if __name__ == "__main__":
    sys.exit(main())
