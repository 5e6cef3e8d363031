"""An engine under a simulated sky, with the simulator's correction services."""

import dataclasses
from functools import cache

import numpy as np

from gpsd_lite.corrections.products import Products
from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.engine.sources import CorrectionInputs
from gpsd_lite.gnss.satellites import system_of
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.inputs.products import read_product, reader_for
from gpsd_lite.simulator.corrections import has, ssr
from gpsd_lite.simulator.corrections.products import product_files
from gpsd_lite.simulator.corrections.sbas import SbasSatellite
from gpsd_lite.simulator.corrections.truth import Network
from gpsd_lite.simulator.errors import Errors
from gpsd_lite.simulator.scenario import DEFAULT_START, Scenario
from gpsd_lite.simulator.simulation import Simulation

#: Galileo takes up new ephemerides 100 s after its start.
SCENARIO = Scenario(
    start=DEFAULT_START.plus(500), systems=("gps", "galileo"), burst=True, errors=Errors(ephemeris=1, ionosphere=1)
)
PRODUCTS_S = 240


@cache
def network_of(scenario):
    """Many tests ask about the same seconds."""
    network = Network(scenario)
    network.findings = cache(network.findings)
    return network


@cache
def product_texts():
    return product_files(network_of(SCENARIO), PRODUCTS_S)


def read_texts(*texts):
    products = Products()
    for text in texts:
        read_product(reader_for(text.encode()), [text.encode()], "the file", products)
    return products


class Augmented:
    """`sending` names the services that are on the air; a test may change it between runs."""

    def __init__(self, *sending, products=None, recording=None, scenario=SCENARIO, **settings):
        self.sending = set(sending)
        self.network = network_of(scenario)
        self.geos = [SbasSatellite(self.network)] if "sbas" in sending else []
        self.simulation = Simulation(scenario)
        inputs = CorrectionInputs(() if "ssr" in sending else recording, products)
        self.engine = NavigationEngine(Settings(**settings), corrections=inputs)
        self.sources = self.engine.sources
        self.results = []
        self._steps = self.simulation.steps()

    def run(self, epochs):
        """The fixes of so many more."""
        for _ in range(epochs):
            self.step = step = next(self._steps)
            self.time = time = self.network.scenario.start.plus(step.elapsed_s)
            if "ssr" in self.sending and time.tow_s % ssr.INTERVAL_S == 0:
                self.sources.feed_ssr(self.ssr_update(time))
            self.results += self.engine.results(step.data)
            if "has" in self.sending and time.tow_s % has.CLOCK_INTERVAL_S == 0:
                self.engine.feed(has.has_update(self.network, time))
            if "sbas" in self.sending:
                self.engine.feed(b"".join(geo.message(time) for geo in self.geos))
        return [result.fix for result in self.results[-epochs:]]

    def ssr_update(self, time):
        return ssr.ssr_update(self.network, time)

    def edit_ssr(self, edit):
        """From now on `edit` may change each satellite's finding before it is sent."""

        def update(time):
            findings = list(filter(None, map(edit, self.network.findings(time.plus(ssr.INTERVAL_S / 2)))))
            return b"".join(ssr.ssr_frame(number, time, findings).encode() for number in (1059, 1242, 1060, 1243))

        self.ssr_update = update

    @property
    def observables(self):
        return self.results[-1].estimate.observables

    @property
    def models(self):
        return {each.satellite: each.model for each in self.observables.selection.signals}

    def range_errors_m(self):
        """By satellite: how wrong the last epoch's orbit and clock were along the line of sight."""
        time, site_m = self.observables.time, self.observables.site.ecef_m
        true_m = {each.satellite: each.true_m for each in self.network.findings(time)}
        satellites = list(self.models)
        states_m = self.sources.states(satellites)(time, -np.array([true_m[each][3] for each in satellites]))
        errors_m = {}
        for satellite, state_m in zip(satellites, states_m, strict=True):
            ray, error_m = state_m[:3] - site_m, state_m[:4] - true_m[satellite]
            errors_m[satellite] = error_m[:3] @ ray / np.linalg.norm(ray) - error_m[3]
        return errors_m

    def spread_m(self, system):
        """Of one system's range errors. What they have in common goes into the receiver's clock."""
        return np.std([error_m for each, error_m in self.range_errors_m().items() if system_of(each) is system])

    def error_m(self):
        return float(np.linalg.norm(np.subtract(self.results[-1].fix.ecef_m, self.step.truth.ecef_m)))


def shifted(finding, metres, axis=3):
    """With its clock, or its radial (0), along-track (1) or cross-track (2) correction, wrong by so much."""
    if axis == 3:
        return finding._replace(true_m=finding.true_m + metres * np.eye(4)[3])
    return finding._replace(radial_along_cross_m=finding.radial_along_cross_m + metres * np.eye(3)[axis])


def moved(seconds):
    return dataclasses.replace(SCENARIO, start=SCENARIO.start.plus(seconds))
