import dataclasses
import datetime as dt
import random
import signal
import socket
import threading
import time

import pytest

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.fix import FixWarning, Integrity, IntegrityState, WarningReason, instant_of
from gpsd_lite.gnss.time import Utc
from gpsd_lite.service.clock import LONGEST_DELAY_S, SETTLE_S, TimeGate
from gpsd_lite.service.outputs.chrony import SAMPLE
from tests.daemon import PATIENCE_S, Daemon, Feeder, GpsdClient, epochs

NO_FIX, FIX = NavigationEngine().feed(b"".join(epochs()[:2]))
START, UTC = instant_of(FIX)
SPOOFED = dataclasses.replace(FIX, warnings=(FixWarning(WarningReason.SPOOFING, "So it says."),))


class Run:
    """What a gate makes of epochs. Each list holds times on the host's clock."""

    def __init__(self):
        self.gate, self.sampled, self.late, self.warned, self.errors_s = TimeGate(), [], [], [], []

    def epoch(self, epoch_s, host_s, fix=FIX, utc=UTC):
        fix = self.gate.check(dataclasses.replace(fix, _instant=(START.plus(epoch_s), utc)), host_s, host_s)
        if sample := self.gate.sample:
            self.sampled.append(host_s)
            self.errors_s.append(sample.host_unix_s - (sample.true_unix_s - UTC.unix_s(START)))
        self.late += [host_s] * self.gate.late
        self.warned += [host_s for each in fix.warnings if each.reason is WarningReason.TIME_JUMPED]
        return fix

    def steady(self, begin_s, end_s, ahead_s=0, **how):
        for host_s in range(begin_s, end_s):
            self.epoch(host_s + ahead_s, host_s, **how)
        return self


def test_a_jump_that_the_engine_found_in_a_recording_sets_no_clock():
    run, jumped = Run(), dataclasses.replace(FIX, warnings=(FixWarning(WarningReason.TIME_JUMPED, "By an hour."),))
    run.gate.live = False
    assert run.steady(0, 2).steady(2, 4, fix=jumped).steady(4, 5).sampled == [0, 1, 4]


def test_one_sample_a_second_whatever_the_rate():
    run = Run()
    for tenths in range(100):
        run.epoch(tenths / 10, tenths / 10)
    assert run.sampled == pytest.approx([1.5 + second for second in range(9)])
    run.epoch(20, 20)
    assert run.gate.sample.true_unix_s == pytest.approx(dt.datetime.fromisoformat(FIX.time).timestamp() + 20, abs=1e-3)


@pytest.mark.parametrize("pause_s", [1.2, 6.2, 60.2])
@pytest.mark.parametrize("rate_hz", [1, 10])
def test_epochs_that_waited_out_a_pause_are_late_and_set_no_clock(pause_s, rate_hz):
    run, resumed_s = Run(), 10 + pause_s
    for epoch_s in (count / rate_hz for count in range(80 * rate_hz)):
        run.epoch(epoch_s, resumed_s if 10 <= epoch_s < resumed_s else epoch_s)
    assert max(map(abs, run.errors_s)) < 1e-3 and not run.warned
    assert len(run.late) == pytest.approx(max(0, pause_s - 2) * rate_hz, abs=1)
    assert min(each for each in run.sampled if each > 10) < resumed_s + 1


def test_what_waited_in_the_port_before_the_start_sets_no_clock():
    run = Run()
    for epoch_s in range(-30, 0):
        run.epoch(epoch_s, 0)
    assert run.steady(0, 5).sampled == [2, 3, 4] and not run.warned


@pytest.mark.parametrize("jump_s", [3600, -3600, 1, -2])
def test_after_a_jump_there_is_a_warning_and_no_sample_for_a_while(jump_s):
    run = Run().steady(0, 10)
    assert f"{jump_s:+.1f} s" in run.epoch(10 + jump_s, 10).warnings[0].detail
    run.steady(11, 100, ahead_s=jump_s)
    assert run.warned == list(range(10, 10 + round(SETTLE_S))) and not run.late
    assert run.sampled == [*range(2, 10), *range(10 + round(SETTLE_S), 100)]


def test_a_link_that_delays_everything_gives_fresh_fixes_but_no_samples():
    run = Run().steady(0, 10).steady(15, 500, ahead_s=-5)
    assert (run.sampled[-1], run.late, run.warned) == (9, [15, 16], [])
    run.steady(500, 700, ahead_s=-5)
    assert run.warned[0] == 16 + LONGEST_DELAY_S and run.sampled[-1] == 699


@pytest.mark.parametrize("drift", [1e-4, -1e-4])
def test_a_drifting_host_a_jittery_link_and_an_outage_are_no_trouble(drift):
    run, jitter, seconds = Run(), random.Random(1), [*range(4000), *range(90_000, 90_010)]
    for second in seconds:
        run.epoch(second, second * (1 + drift) + jitter.uniform(0, 0.2))
    assert len(run.sampled) > len(seconds) - 5 and not run.warned and not run.late


def test_an_unsolved_time_may_jump():
    run = Run().steady(0, 10, ahead_s=5000, fix=NO_FIX).steady(10, 20)
    assert run.sampled == list(range(12, 20)) and not run.warned


def test_spoofing_withholds_samples_until_it_has_been_over_for_a_while():
    run = Run().steady(0, 10).steady(10, 21, fix=SPOOFED).steady(21, 70)
    assert run.sampled == [*range(2, 10), *range(20 + round(SETTLE_S), 70)]


@pytest.mark.parametrize(
    "how",
    [
        {"fix": NO_FIX},
        {"fix": dataclasses.replace(FIX, integrity=Integrity(IntegrityState.FAILED))},
        {"utc": Utc(18, confirmed=False)},
        {"utc": Utc(18, True, 1, inserting=True)},
    ],
)
def test_doubtful_time_is_withheld(how):
    run = Run().steady(0, 5).steady(5, 10, **how)
    assert run.sampled == [2, 3, 4] and run.gate.withheld


def test_a_leap_second_is_announced():
    assert Run().steady(0, 5, utc=Utc(18, True, -1)).gate.sample.leap_pending == -1


def test_a_paused_daemon_gives_chrony_and_toff_the_same_right_samples_and_logs_a_jump(tmp_path):
    stop = threading.Event()

    def send_in_real_time():
        began_s = time.monotonic()
        for second, data in enumerate(epochs()):
            if not stop.wait(began_s + second - time.monotonic()):
                feeder.send([data])

    with Feeder() as feeder, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as chrony:
        chrony.bind(str(tmp_path / "chrony"))
        chrony.settimeout(PATIENCE_S)
        with Daemon(tmp_path, "--source", feeder.url, "--passive", "--chrony", tmp_path / "chrony") as daemon:
            client = GpsdClient(daemon.port, b'?WATCH={"enable":true,"json":true,"pps":true};\n')
            feeder.accept()
            (sender := threading.Thread(target=send_in_real_time, daemon=True)).start()
            samples = [SAMPLE.unpack(chrony.recv(100))]
            daemon.process.send_signal(signal.SIGSTOP)
            time.sleep(3.5)
            daemon.process.send_signal(signal.SIGCONT)
            samples.append(SAMPLE.unpack(chrony.recv(100)))
            assert samples[1][2] == pytest.approx(samples[0][2], abs=0.3)
            for seconds, microseconds, offset_s, *_ in samples:
                toff = client.until("TOFF")
                assert (toff["clock_sec"], toff["clock_nsec"]) == (seconds, 1000 * microseconds)
                assert toff["real_sec"] == pytest.approx(seconds + offset_s, abs=2)
            stop.set()
            sender.join()
            feeder.send([epochs()[-1]])
            daemon.logged(r"warning \(time_jumped\): The receiver's time has jumped by \+\d\d")
            client.close()
