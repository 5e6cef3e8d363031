"""One SBAS satellite that serves the scenario's place, with a message each second."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from gpsd_lite.gnss.constants import LIGHT_MPS
from gpsd_lite.gnss.coordinates import geodetic_to_ecef
from gpsd_lite.gnss.satellites import System, number_of, system_of
from gpsd_lite.gnss.time import WEEK_S, GpsTime
from gpsd_lite.navigation import sbas
from gpsd_lite.simulator.corrections.frames import sfrbx, with_crc
from gpsd_lite.simulator.corrections.truth import Network, SatelliteFinding
from gpsd_lite.simulator.errors import atmosphere
from gpsd_lite.wire.bits import Layout

_CYCLE_S = 6  # of the fast corrections, which take its first seconds
_REACH_DEG = 20  # of the grid
_UDREI, _GIVEI = 4, 8
_FAST_PART_M = 0.5  # of each clock's correction, so that both kinds are needed


def sbas_frame(prn: int, kind: int, layout: Layout, fields: Mapping[str, float], bits: int = 0) -> bytes:
    """`bits` holds any field too wide for a float."""
    message = sbas.FRAME.encode({"preamble": 0x53, "type": kind}) | layout.encode(fields) | bits
    return sfrbx(System.SBAS, prn, 0, with_crc(message), sbas.MESSAGE_BITS, 8)


class SbasSatellite:
    """Its grid is right only for a scenario whose `errors` have an ionosphere."""

    def __init__(self, network: Network, prn: int = 137, serves: Sequence[float] | None = None) -> None:
        self.udreis: dict[int, int] = {}  # by GPS PRN, for a test to change
        self._network = network
        self._prn = prn
        self._time = network.scenario.start
        self._prns = [number_of(each.satellite) for each in self._findings()]
        lat_deg, lon_deg, *_ = serves or network.scenario.position
        near = {
            band: [
                point
                for point in sbas.band_points(band)
                if max(abs(point[0] - lat_deg), abs((point[1] - lon_deg + 180) % 360 - 180)) < _REACH_DEG
            ]
            for band in range(9)
        }
        self._bands = {band: points for band, points in near.items() if points}
        self._slow = self._slow_messages()

    def message(self, time: GpsTime) -> bytes:
        """The SFRBX frame of this second."""
        self._time = time
        first = round(time.tow_s) % _CYCLE_S * sbas.SLOTS_PER_BLOCK
        if not (prns := self._prns[first : first + sbas.SLOTS_PER_BLOCK]):
            return next(self._slow)
        fields: dict[str, float] = {}
        for index, prn in enumerate(prns):
            fields |= {f"prc{index}": _FAST_PART_M * (prn % 3), f"udrei{index}": self.udreis.get(prn, _UDREI)}
        return sbas_frame(self._prn, sbas.FIRST_FAST + first // sbas.SLOTS_PER_BLOCK, sbas.FAST, fields)

    def _findings(self) -> list[SatelliteFinding]:
        return [each for each in self._network.findings(self._time) if system_of(each.satellite) is System.GPS]

    def _slow_messages(self) -> Iterator[bytes]:
        while True:
            yield sbas_frame(self._prn, sbas.PRN_MASK, sbas.MASK, {}, sum(1 << 236 - prn for prn in self._prns))
            for first in range(0, len(self._prns), 4):
                halves = [0, 0]
                for index, each in enumerate(self._findings()[first : first + 4]):
                    x_m, y_m, z_m, clock_m = each.error_m.tolist()
                    af0 = (clock_m - _FAST_PART_M * (number_of(each.satellite) % 3)) / LIGHT_MPS
                    fields = {"slot": first + index + 1, "iode": each.ephemeris.iode, "x": x_m, "y": y_m, "z": z_m}
                    halves[index // 2] |= sbas.WITHOUT_RATES[index % 2].encode(fields | {"af0": af0})
                yield sbas_frame(self._prn, sbas.LONG_TERM, sbas.HALVES, {}, halves[0] << 130 | halves[1] << 24)
            yield from itertools.chain.from_iterable(map(self._grid_messages, self._bands))

    def _grid_messages(self, band: int) -> Iterator[bytes]:
        points = self._bands[band]
        mask = sum(1 << 225 - sbas.band_points(band).index(point) for point in points)
        yield sbas_frame(self._prn, sbas.GRID_MASK, sbas.BAND_MASK, {"bands": len(self._bands), "band": band}, mask)
        for block, first in enumerate(range(0, len(points), sbas.POINTS_PER_BLOCK)):
            ground_m = np.array([geodetic_to_ecef((*each, 0)) for each in points[first:][: sbas.POINTS_PER_BLOCK]])
            upward = ground_m / np.linalg.norm(ground_m, axis=1, keepdims=True)
            time_s = np.array(self._time.week * WEEK_S + self._time.tow_s)
            delays_m = atmosphere.ionosphere_l1_m(ground_m, upward, time_s, self._network.scenario.errors.ionosphere)
            fields: dict[str, float] = {"band": band, "block": block}
            for index, delay_m in enumerate(delays_m.tolist()):
                fields |= {f"delay{index}": delay_m, f"givei{index}": _GIVEI}
            yield sbas_frame(self._prn, sbas.GRID_DELAYS, sbas.DELAYS, fields)
