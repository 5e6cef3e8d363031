"""The daemon as a process, and the clients and servers that tests put around it. All on loopback."""

import contextlib
import functools
import json
import os
import queue
import re
import signal
import socket
import subprocess
import sys
import threading
import time

from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import Simulation

PATIENCE_S = 40  # only a failing test waits this long
_RESERVED = []


def wait_for(condition, what="the condition"):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what() if callable(what) else what}"
        time.sleep(0.02)
    return result


def free_port():
    """It stays bound, so that no other test is given it. It refuses connections until a server binds it too."""
    _RESERVED.append(holder := socket.socket())
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind(("127.0.0.1", 0))
    return holder.getsockname()[1]


def freeze(process):
    """It must have been started with `process_group=0`.

    When the shell that started the tests exits, the kernel sends SIGCONT to whatever is stopped in their process group.
    """
    assert os.getpgid(process.pid) == process.pid
    process.send_signal(signal.SIGSTOP)
    os.waitid(os.P_PID, process.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)


def accepts(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@functools.cache
def epochs(count=60):
    """The bytes of each simulated epoch; the second is the first fix."""
    return [step.data for step in Simulation(Scenario(systems=["gps"], bands=1, burst=True)).steps(count)]


class Daemon:
    """`with Daemon(tmp_path, "--source", ...) as daemon:` gives one that is listening on `daemon.port`."""

    def __init__(self, directory, *flags, command="run", env=(), prefix=(), listen="127.0.0.1:0", process_group=None):
        self._log = directory / f"daemon-{time.monotonic_ns()}.log"
        self.stdout = self._log.with_suffix(".out")
        words = [*prefix, sys.executable, "-m", "gpsd_lite", command, *flags, *(["--listen", listen] if listen else [])]
        environment = os.environ | {"XDG_STATE_HOME": str(directory / "state")} | dict(env)
        with self._log.open("w") as log, self.stdout.open("w") as out:
            self.process = subprocess.Popen(
                list(map(str, words)), stdout=out, stderr=log, env=environment, process_group=process_group
            )

    @property
    def log(self):
        return self._log.read_text()

    @functools.cached_property
    def port(self):
        return int(self.logged(r"gpsd clients: listening on .*?127\.0\.0\.1:(\d+)")[1])

    def logged(self, pattern):
        return wait_for(lambda: re.search(pattern, self.log), lambda: f"{pattern!r} in:\n{self.log}")

    def stop(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        return self.process.wait(PATIENCE_S)

    def __enter__(self):
        return self

    def __exit__(self, kind, *_):
        self.process.kill()
        self.process.wait()
        if kind:
            print(self.log)
        assert kind or not re.search("Traceback|internal error|never retrieved", self.log), self.log


class GpsdClient:
    def __init__(self, address, request=b'?WATCH={"enable":true,"json":true};\n'):
        if isinstance(address, int):
            self.socket = socket.create_connection(("127.0.0.1", address), PATIENCE_S)
        else:
            self.socket = socket.socket(socket.AF_UNIX)
            self.socket.settimeout(PATIENCE_S)
            self.socket.connect(str(address))
        self.lines = self.socket.makefile("rb")
        self.banner = self.read()
        if request:
            self.socket.sendall(request)
            self.until("WATCH")

    def read(self):
        return json.loads(self.lines.readline())

    def until(self, kind="TPV", **wanted):
        deadline = time.monotonic() + PATIENCE_S
        while (report := self.read())["class"] != kind or not wanted.items() <= report.items():
            assert time.monotonic() < deadline, f"no {kind} with {wanted}; the last was {report}"
        return report

    def close(self):
        self.lines.close()
        self.socket.close()


class Feeder:
    """A TCP server that sends what the test gives it to whoever connected last."""

    def __init__(self, port=0):
        self._server = socket.create_server(("127.0.0.1", port))
        self._server.settimeout(PATIENCE_S)
        self.port = self._server.getsockname()[1]
        self.url = f"tcp://127.0.0.1:{self.port}"
        self.connection = None

    def accept(self):
        if self.connection is None:
            self.connection = self._server.accept()[0]
            self.connection.settimeout(PATIENCE_S)
            self.connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return self.connection

    def send(self, chunks):
        self.accept().sendall(b"".join(chunks))

    def hang_up(self):
        if self.connection:
            self.connection.close()
        self.connection = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.hang_up()
        self._server.close()


class Lines:
    """A client program, and the lines that it prints."""

    def __init__(self, *words, **options):
        self.process = subprocess.Popen(list(map(str, words)), stdout=subprocess.PIPE, text=True, **options)
        self._lines = queue.Queue()
        threading.Thread(target=lambda: [self._lines.put(line) for line in self.process.stdout], daemon=True).start()

    def until(self, pattern):
        deadline = time.monotonic() + PATIENCE_S
        while not re.search(pattern, line := self._lines.get(timeout=PATIENCE_S)):
            assert time.monotonic() < deadline, f"no line with {pattern!r}"
        return line

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with contextlib.suppress(ProcessLookupError):
            self.process.kill()
        self.process.wait()
