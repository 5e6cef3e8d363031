"""Which of an epoch's signals an estimator gets."""

import numpy as np

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.simulator.scenario import Scenario
from tests.edits import rows_of
from tests.pairs import changed, steps


def test_a_satellite_heard_only_on_its_second_band_is_left_out_of_a_first_band_fix():
    engine = NavigationEngine(Settings(bands="first"))
    *earlier, last = steps(Scenario(systems=("gps",), burst=True), 3)
    name = next(view.name for view in engine.feed(b"".join(step.data for step in earlier))[-1].sky if view.used)

    def lose_first_band(blocks):
        blocks["status"][np.flatnonzero(rows_of(blocks, name))[0]] = 0

    (fix,) = engine.feed(changed(last, lose_first_band).data)
    assert fix.ecef_m and {view.name: view.why_not for view in fix.sky}[name] == "band_missing"
