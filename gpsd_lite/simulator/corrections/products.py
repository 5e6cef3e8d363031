"""Precise products of the simulated sky, as the text of their files."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gpsd_lite.gnss.constants import LIGHT_MPS
from gpsd_lite.gnss.satellites import satellite_name
from gpsd_lite.gnss.time import DAY_S, GpsTime
from gpsd_lite.models.sun_and_moon import sun_ecef_m
from gpsd_lite.simulator.corrections.truth import Network, SatelliteFinding

ANTENNA_M = (0.39, -0.05, 1.5)  # of every satellite and band, along the body's x, y and z
_NODES = 10  # of the orbits, so many at least
_CLOCK_STEP_S = 30


def product_files(network: Network, duration_s: float, orbit_step_s: int = 30) -> dict[str, str]:
    """By the suffix of each file's name. The simulated satellites glide from one ephemeris to the next within five
    minutes, so their orbits need closer samples than real ones."""
    start = network.scenario.start

    def samples(step_s: int, margin: int) -> Iterator[tuple[GpsTime, list[SatelliteFinding]]]:
        for count in range(-margin, round(duration_s / step_s) + margin + 1):
            time = GpsTime(start.week, start.tow_s // step_s * step_s).plus(count * step_s)
            yield time, network.findings(time)

    orbits = [f"#dP{_stamp(start)}", "%c M  cc GPS ccc"]
    for time, findings in samples(orbit_step_s, _NODES // 2):
        orbits += [f"*  {_stamp(time)}", *(_orbit_line(time, each) for each in findings)]
    clocks = [_labelled(f"{'3.04':>9}{'C':>12}", "RINEX VERSION / TYPE"), _labelled("", "END OF HEADER")]
    for time, findings in samples(_CLOCK_STEP_S, 1):
        clocks += [f"AS {_name(each):9} {_stamp(time)}  1 {each.clock_m / LIGHT_MPS:22.12E}" for each in findings]
    findings = network.findings(start)
    period = " ".join(f"{each.calendar():%Y:%j}:00000" for each in (start, start.plus(DAY_S)))
    biases = [
        f" OSB  {_name(each)[0]}999 {_name(each)}{'':11}C{code}{'':7}{period} ns {delay_m / LIGHT_MPS * 1e9:23.4f}"
        for each in findings
        for code, delay_m in each.delays_m().items()
    ]
    antennas = [_labelled(f"{'1.4':>8}", "ANTEX VERSION / SYST")]
    antennas += [line for each in findings for line in _antenna(each)]
    files = {"sp3": [*orbits, "EOF"], "clk": clocks, "bia": ["%=BIA 1.00", *biases, "%=ENDBIA"], "atx": antennas}
    return {suffix: "".join(f"{line}\n" for line in lines) for suffix, lines in files.items()}


def _orbit_line(time: GpsTime, finding: SatelliteFinding) -> str:
    antenna_m = finding.true_m[:3]
    y = np.cross(-antenna_m, sun_ecef_m(time) - antenna_m)
    axes = np.array([np.cross(y, -antenna_m), y, -antenna_m])
    centre_km = (antenna_m - np.divide(ANTENNA_M, np.linalg.norm(axes, axis=1)) @ axes) / 1000
    return f"P{_name(finding)}" + "".join(f"{each:14.6f}" for each in (*centre_km, finding.clock_m / LIGHT_MPS * 1e6))


def _antenna(finding: SatelliteFinding) -> Iterator[str]:
    name = _name(finding)
    yield _labelled(f"{'SIMULATED':20}{name:20}{name[0]}999", "TYPE / SERIAL NO")
    for digit in sorted({code[0] for code in finding.delays_m()}):
        yield _labelled(f"   {name[0]}0{digit}", "START OF FREQUENCY")
        yield _labelled("".join(f"{1000 * each:10.2f}" for each in ANTENNA_M), "NORTH / EAST / UP")
        yield _labelled(f"   {name[0]}0{digit}", "END OF FREQUENCY")
    yield _labelled("", "END OF ANTENNA")


def _name(finding: SatelliteFinding) -> str:
    return satellite_name(finding.satellite)


def _stamp(time: GpsTime) -> str:
    return f"{time.calendar():%Y %m %d %H %M %S}.00000000"


def _labelled(content: str, label: str) -> str:
    return f"{content:60}{label}"
