"""Fuzz targets for the correction services. An input is messages or files with MARK between them.

Each check gives the messages checksums that hold, so that a change reaches the solver.
"""

import functools
import logging

from gpsd_lite.corrections.products import Products
from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.engine.sources import CorrectionInputs
from gpsd_lite.gnss.satellites import System
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.inputs.products import read_product, reader_for
from gpsd_lite.navigation import has, sbas
from gpsd_lite.simulator.corrections import has as has_service
from gpsd_lite.simulator.corrections.frames import sfrbx, with_crc
from gpsd_lite.simulator.corrections.products import product_files
from gpsd_lite.simulator.corrections.sbas import SbasSatellite
from gpsd_lite.simulator.corrections.ssr import ssr_update
from gpsd_lite.simulator.simulation import Simulation
from gpsd_lite.wire import ubx
from gpsd_lite.wire.framing import Frame, Framer
from tests.augmented import SCENARIO, network_of
from tests.fuzzing import Target, _solve, mutate_bytes

MARK = b"<next>"
SENT = SCENARIO.start.plus(2)


@functools.cache
def _log():
    """Two epochs with the ephemerides, and three that follow the corrections."""
    simulation = Simulation(SCENARIO)
    steps = [simulation.step(elapsed_s) for elapsed_s in (0, 1, 3, 8, 13)]
    return steps[0].data + steps[1].data, b"".join(step.rawx for step in steps[2:])


def _fixes(heard=b"", inputs=None, word="auto"):
    before, after = _log()
    return _solve(NavigationEngine(Settings(corrections=word), corrections=inputs), before + heard + after)


def mutate_pieces(data, rng):
    pieces = data.split(MARK)
    for _ in range(rng.choice([1, 2, 8, 30])):
        at = rng.randrange(len(pieces))
        pieces[at] = mutate_bytes(pieces[at], rng)
    return MARK.join(pieces)


def sbas_seeds():
    geo = SbasSatellite(network_of(SCENARIO))
    frames = Framer().feed(b"".join(geo.message(SENT.plus(second)) for second in range(48)))
    return [MARK.join(ubx.read_sfrbx(frame.payload).as_sent() for frame in frames)]


def check_sbas(data):
    messages = (with_crc(int.from_bytes(piece[:32].ljust(32, b"\0")) >> 30 << 24) for piece in data.split(MARK))
    return _fixes(b"".join(sfrbx(System.SBAS, 137, 0, each, sbas.MESSAGE_BITS, 8) for each in messages), word="sbas")


def has_seeds():
    findings = network_of(SCENARIO).findings(SENT)
    clocks_m = [each.clock_m - each.polynomial_m for each in findings]
    return [MARK.join((has_service.orbit_message(SENT, 0, findings), has_service.clock_message(SENT, 0, clocks_m)))]


def check_has(data):
    """Each piece serves as a message, and as a page."""
    frames = []
    for index, piece in enumerate(filter(None, data.split(MARK)[:32])):
        frames += has_service.page_frames(piece[: 32 * has.PAGE_BYTES], index)
        frames.insert(0, sfrbx(System.GALILEO, 1, 8, with_crc(int.from_bytes(piece[:57]) << 24), has.PAGE_BITS, 16))
    return _fixes(b"".join(frames))


def ssr_seeds():
    return [MARK.join(frame.payload for frame in Framer().feed(ssr_update(network_of(SCENARIO), SENT)))]


def check_ssr(data):
    return _fixes(inputs=CorrectionInputs([Frame(False, 0, piece[:1023]).encode() for piece in data.split(MARK)]))


def product_seeds():
    return [MARK.join(text.encode() for text in product_files(network_of(SCENARIO), 30).values())]


def check_products(data):
    products = Products()
    logging.disable(logging.WARNING)
    try:
        for piece in data.split(MARK):
            if reader := reader_for(piece):
                read_product(reader, [piece], "the input", products)
        return _fixes(inputs=CorrectionInputs(products=products))
    finally:
        logging.disable(logging.NOTSET)


CORRECTION_TARGETS = {
    "sbas": Target(sbas_seeds, mutate_pieces, check_sbas),
    "has": Target(has_seeds, mutate_pieces, check_has),
    "ssr": Target(ssr_seeds, mutate_pieces, check_ssr),
    "precise": Target(product_seeds, mutate_pieces, check_products),
}
