"""What the selector keeps from one review to the next is what it would have worked out afresh."""

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.observables.observable import make_observables
from gpsd_lite.simulator.scenario import DEFAULT_START, Scenario
from gpsd_lite.simulator.simulation import Simulation


def test_observables_follow_their_look_angles_and_new_ephemerides():
    scenario = Scenario(start=DEFAULT_START.plus(560), systems=["galileo"], bands=1, burst=True)
    engine, ephemerides, reviews = NavigationEngine(), set(), set()
    for step in Simulation(scenario).steps(120):
        for estimate in filter(None, [result.estimate for result in engine.results(step.data)]):
            selection = estimate.observables.selection
            for signal in selection.signals:
                model, look = engine.sources.model(signal.satellite), selection.look_angles[signal.satellite]
                assert [signal] == make_observables([signal.track], model, look)
            ephemerides.add(selection.signals[0].model.ephemeris)
            reviews.add(selection.reviewed)
    assert len(ephemerides) > 1 and len(reviews) > 1
