import io
import os
import pty
import select
import subprocess
import sys
import termios
import time

from rich.console import Console

from gpsd_lite.gnss.fix import Reason, no_fix
from gpsd_lite.service.outputs.terminal import status_table
from tests.daemon import PATIENCE_S, Daemon, Feeder, GpsdClient, epochs, free_port
from tests.views import made_up_fix


def shown(fix, corrections=None, **receiver):
    console = Console(file=io.StringIO(), width=80)
    receiver = {"address": "/dev/x", "connected": True, **receiver}
    console.print(status_table(fix, {"receiver": receiver, "corrections": corrections, "outputs": {}}))
    return console.file.getvalue()


def test_a_fix_in_a_few_lines():
    text = shown(made_up_fix())
    assert all(part in text for part in ("3d single", "-33.50000000, -70.25000000", "2.45 m horizontal", "9 of 11"))
    assert len(text.splitlines()) <= 6


def test_a_stream_of_corrections_has_a_line_and_those_from_the_sky_have_none():
    link = {"address": "tcp://127.0.0.1:9", "connected": False, "problem": "it refused"}
    assert "corrections  tcp://127.0.0.1:9  it refused" in shown(made_up_fix(), link)
    assert "corrections" not in shown(made_up_fix(), {"source": "has", "satellites": 9})


def test_text_from_outside_stays_text():
    text = shown(no_fix(Reason.NO_RECEIVER, "[/red] \x1b[2J"), model="[bold]M8\x07")
    assert "none (no_receiver)  [/red]  [2J" in text
    assert "[bold]M8  on /dev/x" in text


def test_a_stalled_terminal_delays_no_fix_and_is_left_tidy(tmp_path):
    screen, terminal = pty.openpty()
    port, seen = free_port(), b""

    def read_until(text):
        nonlocal seen
        while text not in seen:
            assert select.select([screen], [], [], PATIENCE_S)[0], seen
            seen += os.read(screen, 4096)

    with Feeder() as feeder:
        flags = ["--source", feeder.url, "--passive", "--rate", "0.1", "--listen", str(port), "--state-dir", tmp_path]
        command = [sys.executable, "-m", "gpsd_lite", "run", *flags]
        process = subprocess.Popen(command, stderr=terminal, env=os.environ | {"TERM": "xterm"})
        try:
            feeder.send(epochs()[:2])
            read_until(b"above sea level")
            termios.tcflow(terminal, termios.TCOOFF)  # as Ctrl-S does
            client = GpsdClient(port)
            for epoch in epochs()[2:10]:
                feeder.send([epoch])
                client.until("TPV", mode=3)
                time.sleep(0.1)  # so that a redraw falls among them
            termios.tcflow(terminal, termios.TCOON)
            process.terminate()
            read_until(b"\x1b[?25h")  # the cursor is back
            assert process.wait(PATIENCE_S) == 0
        finally:
            process.kill()
            os.close(screen)
            os.close(terminal)


def test_without_a_terminal_only_changes_are_logged(tmp_path):
    (tmp_path / "log.ubx").write_bytes(b"".join(epochs()))
    with Daemon(tmp_path, "--source", tmp_path / "log.ubx", "--speed", "1000") as daemon:
        assert daemon.process.wait(PATIENCE_S) == 0
        assert daemon.log.count("3d fix") == 1
        assert "\x1b" not in daemon.log
