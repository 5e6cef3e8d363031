"""A simulated receiver on a pseudo-terminal, in real time. The cases run side by side, since they mostly wait."""

import asyncio
import contextlib
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from gpsd_lite.config.table import Config
from gpsd_lite.service.daemon import Daemon
from gpsd_lite.service.pty_receiver import PtyReceiver
from gpsd_lite.service.sources.live import LiveSource
from gpsd_lite.simulator.configuration import NMEA, RTCM3, SBAS_KEY, UART1, UART2, UBX, PortSettings
from gpsd_lite.simulator.receiver import SimulatedReceiver
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.wire import status, ubx
from tests.daemon import PATIENCE_S

CFG_RATE_MEAS, CFG_ITFM_ENABLE = 0x30210001, 0x1041000D


class Bench:
    def __init__(self, directory):
        self.link = directory / "gps"

    @contextlib.asynccontextmanager
    async def running(self, model, *, plugged=True, prepare=None, keys=(), sky=("gps",), **options):
        self.receiver = SimulatedReceiver(model, Scenario(systems=sky, burst=True), **options)
        if prepare:
            prepare(self.receiver)
        config, stop = Config(source=self.link, listen=(), **dict(keys)), asyncio.Event()
        with PtyReceiver(self.receiver, self.link) as self.pty:
            if not plugged:
                self.pty.unplug()
            daemon = Daemon(config, LiveSource(config))
            self.hub, task = daemon.hub, asyncio.create_task(daemon.run(stop))
            try:
                yield self.receiver
            finally:
                stop.set()
                await task
        assert "internal_errors" not in self.hub.status()["counters"]

    async def until(self, holds):
        deadline = time.monotonic() + PATIENCE_S
        while not holds():
            assert time.monotonic() < deadline, (self.hub.summary(), self.hub.status()["receiver"])
            await asyncio.sleep(0.05)

    async def fix(self):
        await self.until(lambda: self.hub.fix.mode == "3d")

    async def no_fix(self, reason, words=""):
        await self.until(lambda: self.hub.fix.reason == reason and words in self.hub.fix.detail)

    async def reports(self, **wanted):
        await self.until(lambda: wanted.items() <= self.hub.status()["receiver"].items())


async def a_factory_fresh_m8t_is_raised_from_9600_baud_and_set_up_in_ram(bench):
    async with bench.running("M8T", keys={"rate": 2}) as receiver:
        await bench.fix()
        await bench.reports(model="NEO-M8T-0", baud=115_200, rate_hz=2, jamming="ok", antenna="ok", spoofing="ok")
        await bench.until(lambda: receiver.configuration.signals[SBAS_KEY])
        assert not receiver.configuration.saved


async def a_factory_fresh_f9p_is_set_up_and_its_alarms_are_passed_on(bench):
    async with bench.running("F9P", keys={"rate": 5}) as receiver:
        receiver.condition.jamming, receiver.condition.antenna, receiver.condition.spoofed = "critical", "open", True
        await bench.fix()
        await bench.reports(model="ZED-F9P", rate_hz=5, jamming="critical", antenna="open", spoofing="indicated")
        assert receiver.configuration.baud >= 230_400 and not receiver.configuration.saved


async def a_model_without_raw_output_is_named(bench):
    async with bench.running("M8N"):
        await bench.no_fix("no_raw_measurements", "NEO-M8N-0 cannot send raw measurements")


async def nmea_alone_is_named_and_passive_writes_nothing(bench):
    async with bench.running("M8T", keys={"passive": True}) as receiver:
        await bench.no_fix("no_raw_measurements", "NMEA only")
        await bench.reports(baud=9600)
        assert receiver.bytes_heard == 0


async def refused_keys_do_not_stop_the_rest(bench):
    def refuse(receiver):
        receiver.refused |= {CFG_RATE_MEAS, CFG_ITFM_ENABLE}

    async with bench.running("F9P", usb=True, prepare=refuse, keys={"rate": 5}):
        await bench.fix()
        await bench.reports(problem="the ZED-F9P refuses 5 Hz: choose a lower rate")


async def a_stream_that_has_it_all_is_used_though_nothing_answers(bench):
    async with bench.running(
        "F9P", usb=True, configured=True, prepare=lambda receiver: setattr(receiver, "deaf", True)
    ):
        await bench.until(lambda: bench.hub.fix.time)
        assert "model" not in bench.hub.status()["receiver"]


async def a_fixed_baud_rate_that_is_too_slow_is_explained(bench):
    async with bench.running("M8T", keys={"baud": 9600}, sky=("gps", "galileo", "glonass")) as receiver:
        await bench.until(lambda: "9600 baud cannot carry" in (bench.hub.receiver.problem or ""))
        assert receiver.configuration.baud == 9600


async def a_device_that_is_late_unplugged_and_back_is_set_up_each_time(bench):
    async with bench.running("F9P", usb=True, plugged=False):
        for _ in range(2):
            await bench.no_fix("no_receiver", "is not there")
            bench.pty.plug()
            await bench.fix()
            bench.pty.unplug()


async def a_reset_to_factory_settings_is_mended_and_asks_nothing_of_the_user(bench):
    async with bench.running("M8T"):
        await bench.fix()
        bench.pty.reset()
        await bench.until(lambda: bench.hub.fix.reason == "no_raw_measurements")
        assert "being set up" in bench.hub.fix.detail
        await bench.fix()


async def a_silent_receiver_is_reported_until_it_speaks_again(bench):
    async with bench.running("F9P", usb=True) as receiver:
        await bench.fix()
        receiver.silent = True
        await bench.no_fix("receiver_silent")
        receiver.silent = False
        await bench.fix()


async def measurements_without_subframes_get_them_turned_on(bench):
    def without_subframes(receiver):
        receiver.configuration.rates[ubx.SFRBX] = 0

    async with bench.running("M8T", usb=True, configured=True, prepare=without_subframes) as receiver:
        await bench.until(lambda: receiver.configuration.rates[ubx.SFRBX] == 1)


async def a_factory_fresh_f9p_on_uart2_is_woken_and_its_uart1_is_left_alone(bench):
    async with bench.running("F9P", uart=UART2, keys={"rate": 2}) as receiver:
        await bench.fix()
        assert receiver.configuration.baud == 115_200
        assert receiver.configuration.ports[UART1] == PortSettings(38_400)


async def an_x20p_on_uart2_has_that_port_raised_and_its_alarms_read(bench):
    def with_nmea(receiver):
        receiver.configuration.host_port.protocols_out = NMEA
        receiver.condition.jamming = "warning"

    async with bench.running("X20P", uart=UART2, prepare=with_nmea) as receiver:
        await bench.fix()
        await bench.reports(model="ZED-X20P", baud=115_200, jamming="warning")
        assert receiver.configuration.ports[UART1] == PortSettings(38_400)


async def a_port_that_is_not_named_is_found_by_trial_before_it_is_raised(bench):
    def reticent(receiver):
        receiver.configuration.host_port.protocols_out = UBX | NMEA
        receiver.refused.add(status.MON_COMMS)

    async with bench.running("X20P", uart=UART2, prepare=reticent) as receiver:
        await bench.reports(baud=115_200, rate_hz=1)
        assert receiver.configuration.ports[UART1].baud == 38_400


async def no_baud_rate_changes_while_the_port_is_unknown(bench):
    def reticent(receiver):
        receiver.configuration.host_port.baud = 38_400
        receiver.refused.add(status.MON_COMMS)

    async with bench.running("X20P", uart=UART2, configured=True, prepare=reticent) as receiver:
        await bench.until(lambda: "does not say which port" in (bench.hub.receiver.problem or ""))
        assert {port.baud for port in receiver.configuration.ports.values()} == {38_400}


async def turning_ubx_on_leaves_the_other_protocols_of_generation_9_as_they_are(bench):
    def with_corrections(receiver):
        port = receiver.configuration.host_port
        port.protocols_in, port.protocols_out = UBX | RTCM3, NMEA | RTCM3

    async with bench.running("F9P", prepare=with_corrections) as receiver:
        await bench.fix()
        assert receiver.configuration.host_port == PortSettings(115_200, UBX | RTCM3, UBX | NMEA | RTCM3)
        assert receiver.configuration.ports[UART2] == PortSettings(38_400, protocols_out=RTCM3)


async def an_m8t_that_was_told_to_send_nmea_alone_is_set_up(bench):
    def nmea_alone(receiver):
        receiver.configuration.host_port.protocols_out = NMEA

    async with bench.running("M8T", prepare=nmea_alone) as receiver:
        await bench.fix()
        assert receiver.configuration.host_port.protocols_in & RTCM3


async def a_lea_4t_is_asked_for_the_older_messages(bench):
    async with bench.running("4T") as receiver:
        await bench.fix()
        await bench.reports(model="u-blox 4")
        assert receiver.configuration.rates[ubx.RAW] == receiver.configuration.rates[ubx.SFRB] == 1


CASES = [case for case in list(globals().values()) if asyncio.iscoroutinefunction(case)]


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    with ThreadPoolExecutor(len(CASES)) as pool:
        yield {case: pool.submit(asyncio.run, case(Bench(tmp_path_factory.mktemp("pty")))) for case in CASES}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.__name__)
def test_that(outcomes, case):
    outcomes[case].result()
