"""One epoch of exact measurements, to be spoilt in known ways, and least squares written out the slow way."""

import dataclasses
import functools

import numpy as np

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.constants import LIGHT_MPS
from gpsd_lite.gnss.coordinates import ecef_to_enu
from gpsd_lite.gnss.epoch import Epoch, SignalSet
from gpsd_lite.gnss.satellites import satellite_name
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.simulator.scenario import DEFAULT_POSITION, DEFAULT_START, Scenario
from gpsd_lite.simulator.simulation import recording

ANTENNA = DEFAULT_POSITION


@functools.cache
def _heard(bands):
    """The messages of a still antenna under GPS and Galileo. The last is an epoch that has all its ephemerides."""
    scenario = Scenario(start=DEFAULT_START.plus(720), systems=["gps", "galileo"], bands=bands, noise=0, burst=True)
    engine, messages = NavigationEngine(), []
    for message in engine.decode(recording(scenario, 2)):
        engine.take(message)
        messages.append(message)
    return messages


def engine_with_orbits(**settings):
    engine = NavigationEngine(Settings(**{"solver": "least-squares", "elevation_mask": 0} | settings))
    for message in _heard(2):
        if not isinstance(message, Epoch):
            engine.take(message)
    return engine


def epoch(names=None, code_m=None, rate_mps=None, bands=1, **fields):
    """Of these satellites alone, with errors by satellite in their pseudoranges and range rates."""
    whole = _heard(bands)[-1]
    tracks = whole.signal_set.tracks
    owners = [satellite_name(track.satellite) for track in tracks]
    errors_m, errors_mps = (np.array([(each or {}).get(name, 0.0) for name in owners]) for each in (code_m, rate_mps))
    whole = dataclasses.replace(
        whole,
        pseudorange_m=whole.pseudorange_m + errors_m,
        doppler_hz=whole.doppler_hz - errors_mps * [track.frequency_hz / LIGHT_MPS for track in tracks],
    )
    rows = [row for row, name in enumerate(owners) if names is None or name in names]
    arrays = {field.name: getattr(whole, field.name) for field in dataclasses.fields(whole)}
    arrays = {name: values[rows] for name, values in arrays.items() if isinstance(values, np.ndarray)}
    arrays |= {name: np.full(len(rows), value) for name, value in fields.items()}
    return dataclasses.replace(whole, signal_set=SignalSet(tracks[row] for row in rows), **arrays)


def fix_of(epoch, **settings):
    return engine_with_orbits(**settings).take(epoch).fix


def error_enu_m(fix):
    return np.array(ecef_to_enu(fix.ecef_m, ANTENNA))


@functools.cache
def highest(system, count=None):
    """Names, from the zenith down."""
    sky = [view for view in fix_of(epoch()).sky if view.name[0] == system]
    return tuple(view.name for view in sorted(sky, key=lambda view: -view.elevation_deg)[:count])


class Geometry:
    """The linear model of an epoch, with the satellite that each row belongs to."""

    def __init__(self, names=None, bands=1):
        observables = engine_with_orbits().take(epoch(names, bands=bands)).estimate.observables
        self.selection, self.design = observables.selection, observables.design
        self.weights = 1 / observables.code_variance_m2
        self.owners = np.array([satellite_name(satellite) for satellite in self.selection.satellite.tolist()])
        self.names = list(dict.fromkeys(self.owners.tolist()))

    def bias_m(self, **metres):
        return np.array([float(metres.get(name, 0)) for name in self.owners])

    def gain(self, design=None):
        """From ranges to unknowns."""
        root = np.sqrt(self.weights)
        return np.linalg.pinv((self.design if design is None else design) * root[:, np.newaxis]) * root

    def sigmas_per_m(self, bias_m):
        """How far out a bias of this shape is, where the test looks for just that shape."""
        residuals_m = bias_m - self.design @ self.gain() @ bias_m
        return float(np.sqrt(residuals_m**2 @ self.weights))
