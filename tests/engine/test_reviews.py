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
                assert [signal] == make_observables([signal.track], engine.sources.model(signal.satellite))
            looks = [selection.look_angles[signal.satellite] for signal in selection.signals]
            assert selection.l1_delay_m.tolist() == [look.ionosphere_m for look in looks]
            ephemerides.add(selection.signals[0].model.ephemeris)
            reviews.add(selection.reviewed)
    assert len(ephemerides) > 1 and len(reviews) > 1
