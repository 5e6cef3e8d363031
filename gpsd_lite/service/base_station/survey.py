"""Where a base station stands: as given, as saved, or the average of its own fixes.

The file is {"format": 1, "ecef_m": [x, y, z]}.
"""

from __future__ import annotations

import asyncio
import json
import logging
import math
from typing import Any

import numpy as np

from gpsd_lite.config.table import Config
from gpsd_lite.gnss.constants import Triple
from gpsd_lite.gnss.coordinates import ecef_to_geodetic, geodetic_to_ecef, triple
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.fix import Fix, IntegrityState, Mode, instant_of
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.storage.state import StateFile

FILE_NAME = "base.json"
FORMAT = 1
MOVED_M = 30.0  # beyond the fix's own accuracy, for MOVED_S on end: the antenna has been carried elsewhere
MOVED_S = 60.0
_LONGEST_STEP_S = 10.0  # an outage does not count as surveying
_EARTH_RADII_M = (6.3e6, 6.5e6)

log = logging.getLogger(__name__)


class Survey:
    def __init__(self, config: Config) -> None:
        self._file = StateFile(config.state_dir / FILE_NAME) if config.state_dir else None
        self.ecef_m: Triple | None = self._file.read(_parse) if self._file else None
        self._duration_s = config.survey
        self._given = config.position is not None
        self._previous: GpsTime | None = None
        self._sum_m, self._weight, self._surveyed_s, self._astray_s = np.zeros(3), 0.0, 0.0, 0.0
        if config.position and (given_m := geodetic_to_ecef(config.position)) != self.ecef_m:
            self._settle(given_m)
        elif self.ecef_m:
            log.info("base station: at %s, as before", _text(self.ecef_m))
        else:
            log.info("base station: surveying its position for %g s", self._duration_s)

    def add(self, fix: Fix) -> None:
        instant, doubted = instant_of(fix), fix.integrity and fix.integrity.state is IntegrityState.FAILED
        if self._given or fix.mode is not Mode.THREE_D or doubted or not (instant and fix.ecef_m and fix.accuracy):
            return
        step_s = min(abs(instant[0] - self._previous), _LONGEST_STEP_S) if self._previous else 0.0
        self._previous = instant[0]
        if self.ecef_m:
            doubt_m = math.hypot(fix.accuracy.horizontal_m, fix.accuracy.vertical_m or 0)
            astray = math.dist(fix.ecef_m, self.ecef_m) > MOVED_M + doubt_m
            self._astray_s = self._astray_s + step_s if astray else 0.0
            if self._astray_s >= MOVED_S:
                log.warning("base station: the antenna is no longer at %s; surveying again", _text(self.ecef_m))
                self.ecef_m = None
            return
        weight = max(fix.accuracy.horizontal_m, 0.01) ** -2
        self._sum_m += weight * np.array(fix.ecef_m)
        self._weight += weight
        self._surveyed_s += step_s
        if round(self._surveyed_s, 1) >= self._duration_s:
            self._settle(triple(self._sum_m / self._weight))

    def status(self) -> dict[str, Any]:
        if self.ecef_m is None:
            return {"state": "surveying", "remaining_s": round(self._duration_s - self._surveyed_s)}
        lat_deg, lon_deg, height_m = ecef_to_geodetic(self.ecef_m)
        return {
            "state": "ready",
            "lat_deg": round(lat_deg, 9),
            "lon_deg": round(lon_deg, 9),
            "height_m": round(height_m, 4),
        }

    def _settle(self, ecef_m: Triple) -> None:
        self.ecef_m = ecef_m
        self._sum_m, self._weight, self._surveyed_s, self._astray_s = np.zeros(3), 0.0, 0.0, 0.0
        log.info("base station: at %s", _text(ecef_m))
        if self._file:
            text = json.dumps({"format": FORMAT, "ecef_m": ecef_m}) + "\n"
            asyncio.get_running_loop().run_in_executor(None, self._file.write, text)


def _text(ecef_m: Triple) -> str:
    return "{:.9f},{:.9f},{:.4f}".format(*ecef_to_geodetic(ecef_m))


def _parse(data: bytes) -> Triple:
    try:
        document = json.loads(data)
        if document["format"] != FORMAT:
            raise MalformedError(f"it has format {document['format']!r}, and this release reads format {FORMAT}")
        x, y, z = map(float, document["ecef_m"])
    except MalformedError:
        raise
    except (ValueError, TypeError, LookupError, OverflowError, RecursionError):
        raise MalformedError("it is damaged") from None
    if not _EARTH_RADII_M[0] < math.hypot(x, y, z) < _EARTH_RADII_M[1]:
        raise MalformedError("its position is not on the Earth")
    return x, y, z
