import dataclasses

import numpy as np
import pytest

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.service.outputs.web.directions import Directions
from gpsd_lite.simulator.errors import Errors
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import recording


def results(**keys):
    scenario = Scenario(systems=["gps", "galileo"], bands=1, rate_hz=1 / 30, burst=True, **keys)
    return list(NavigationEngine(Settings(solver="least-squares")).results(recording(scenario, 600)))


def cells(results):
    directions = Directions()
    for result in results:
        directions.add(result)
    return {(cell["azimuth_deg"], cell["elevation_deg"]): cell for cell in directions.to_dict()["cells"]}


def changed(result, **fields):
    return result._replace(epoch=dataclasses.replace(result.epoch, **fields))


def test_a_satellite_is_counted_in_its_own_direction():
    last = results()[-1]
    found = cells([last])
    for view in last.fix.sky:
        assert found[view.azimuth_deg // 15 * 15, view.elevation_deg // 10 * 10]["cn0_dbhz"] == pytest.approx(
            view.cn0_dbhz, abs=2
        )
    assert len(found) <= len(last.fix.sky)


def test_multipath_is_the_sigma_of_the_code_and_a_step_of_the_clock_is_none():
    rng, noisy = np.random.default_rng(0), []
    for count, result in enumerate(results(noise=0, errors=Errors(ionosphere=1, ephemeris=1))):
        code_m = result.epoch.pseudorange_m
        noisy.append(changed(result, pseudorange_m=rng.normal(code_m, 0.7) + 299_792.458 * (count > 10)))
    assert np.mean([cell["multipath_m"] for cell in cells(noisy).values() if "multipath_m" in cell]) == pytest.approx(
        0.7, rel=0.15
    )


def test_a_new_arc_is_not_compared_with_the_old():
    broken = [changed(result, arc=result.epoch.arc + count) for count, result in enumerate(results())]
    assert not any("multipath_m" in cell for cell in cells(broken).values())


@pytest.mark.parametrize(("hours", "kept"), [(23, True), (24, False), (-2, False)])
def test_it_holds_a_day(hours, kept):
    _, first, *_, last = results()
    later = changed(last, time=last.epoch.time.plus(3600 * hours))
    assert (cells([first, later]) != cells([later])) == kept
