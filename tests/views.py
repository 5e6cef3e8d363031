"""What the tests of exports and views share: a simulated log, a made-up fix, and a browser."""

import contextlib
import dataclasses
import datetime as dt
import functools

from gpsd_lite.gnss.coordinates import geodetic_to_ecef
from gpsd_lite.gnss.fix import Accuracy, Dop, Fix, Mode, Quality, SatelliteCount
from gpsd_lite.gnss.time import GpsTime, Utc
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import Simulation
from tests.support import peer

SCENARIO = Scenario(burst=True)
EPOCHS = 20
NOON = GpsTime.from_date(dt.date(2024, 3, 9), 43_200 + 18)  # of UTC

_QUIET_CHROMIUM = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@functools.cache
def steps():
    """Five systems on two bands. Every epoch but the first gives a fix."""
    return list(Simulation(SCENARIO).steps(EPOCHS))[:EPOCHS]


def simulated_log(folder, name="sky.ubx"):
    (folder / name).write_bytes(b"".join(step.data for step in steps()))
    return folder / name


def made_up_fix(lat_deg=-33.5, lon_deg=-70.25, time=NOON, **changes):
    fix = Fix(
        mode=Mode.THREE_D,
        quality=Quality.SINGLE,
        lat_deg=lat_deg,
        lon_deg=lon_deg,
        height_m=520.0,
        altitude_msl_m=492.5,
        ecef_m=geodetic_to_ecef((lat_deg, lon_deg, 520.0)),
        velocity_enu_mps=(3.0, -4.0, 0.0),
        satellites=SatelliteCount(9, 11),
        dop=Dop(2.0, 1.8, 0.9, 1.5, 1.0),
        accuracy=Accuracy(2.448, 3.92),
        _instant=(time, Utc(18, confirmed=True)),
    )
    return dataclasses.replace(fix, **changes)


@contextlib.contextmanager
def chromium():
    from playwright.sync_api import expect, sync_playwright

    path = peer("chromium")
    expect.set_options(timeout=40_000)  # only a failing test waits this long
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=path, args=_QUIET_CHROMIUM) as it:
        yield it
