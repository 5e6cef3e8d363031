"""The daemon on a host that gives it no standard error, too few descriptors, or too many clients."""

import contextlib
import fcntl
import os
import socket
import subprocess
import sys
import termios

import pytest

from gpsd_lite.cli import log
from gpsd_lite.config.addresses import HostPort
from gpsd_lite.service.net.listening import ACCEPTS_PER_TURN, listen
from tests.daemon import PATIENCE_S, Daemon, Feeder, GpsdClient, accepts, epochs, free_port, wait_for


def full_pipe():
    ours, theirs = os.pipe()
    os.write(theirs, bytes(fcntl.fcntl(theirs, fcntl.F_GETPIPE_SZ)))
    return ours, theirs


def stopped_terminal():
    ours, theirs = os.openpty()
    termios.tcflow(theirs, termios.TCOOFF)  # Ctrl-S
    return ours, theirs


@pytest.mark.parametrize("blocked", [full_pipe, stopped_terminal, None], ids=["full pipe", "Ctrl-S", "closed"])
def test_fixes_go_on_and_a_stop_is_obeyed_without_standard_error(tmp_path, blocked):
    port, ends = free_port(), blocked() if blocked else ()
    with Feeder() as feeder:
        words = [sys.executable, "-m", "gpsd_lite", "run", "--source", feeder.url, "--listen", str(port)]
        how = {"stderr": ends[1]} if ends else {"preexec_fn": lambda: os.close(2)}
        process = subprocess.Popen([*words, "--state-dir", tmp_path], stdout=subprocess.PIPE, **how)
        try:
            wait_for(lambda: accepts(port) or process.poll())
            client = GpsdClient(port)
            feeder.send(epochs()[:3])
            client.until(mode=3)
            process.terminate()
            assert process.communicate(timeout=PATIENCE_S)[0] == b"" and process.returncode == 0
        finally:
            process.kill()
            for end in ends:
                os.close(end)


LOG_TOO_MUCH = """
import logging, sys
from gpsd_lite.cli.log import daemon_log
with daemon_log():
    for number in range(1000):
        logging.getLogger("gpsd_lite").info("line %d", number)
    print(flush=True)
    sys.stdin.read()
"""


def test_a_blocked_log_keeps_its_newest_lines_and_counts_the_rest():
    ours, theirs = full_pipe()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": theirs}
    with subprocess.Popen([sys.executable, "-c", LOG_TOO_MUCH], **pipes) as process, os.fdopen(ours, "rb") as heard:
        os.close(theirs)
        process.stdout.readline()
        lines = list(iter(heard.readline, b"line 999\n"))
    assert len(lines) <= log.QUEUED_LINES + 2 and any(b"lines are lost" in line for line in lines)


def test_a_crowd_of_clients_is_let_in_a_few_at_a_time():
    with listen(HostPort("127.0.0.1", 0)) as listener, contextlib.ExitStack() as crowd:
        for _ in range(3 * ACCEPTS_PER_TURN):
            crowd.enter_context(socket.create_connection(listener.getsockname()))
        for _ in range(3):
            for _ in range(ACCEPTS_PER_TURN):
                listener.accept()[0].close()
            listener.setblocking(False)
            with pytest.raises(BlockingIOError):
                listener.accept()


def test_clients_cannot_take_the_descriptors_that_the_first_fix_needs(tmp_path):
    port, few = free_port(), ["sh", "-c", 'ulimit -n 64 && exec "$@"', "sh"]
    with Daemon(tmp_path, "--source", f"tcp://127.0.0.1:{port}", prefix=few) as daemon, contextlib.ExitStack() as storm:
        client = GpsdClient(daemon.port)
        for _ in range(100):
            storm.enter_context(socket.create_connection(("127.0.0.1", daemon.port)))
        daemon.logged("turned away: raise the limit of 64 open files")
        with Feeder(port) as feeder:
            feeder.send(epochs()[:3])
            client.until(mode=3)
            wait_for((tmp_path / "state/gpsd-lite/ephemerides.json").exists)
