"""Where a base station stands: as given, as saved, or as surveyed.

The file is {"format": 1, "ecef_m": [x, y, z]}, of the antenna.
"""

from __future__ import annotations

import asyncio
import json
import logging
import math
from typing import Any

from gpsd_lite.config.table import Config
from gpsd_lite.gnss.constants import Triple
from gpsd_lite.gnss.coordinates import ecef_to_geodetic, enu_to_ecef, geodetic_to_ecef, is_on_earth
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.fix import Fix, IntegrityState, Mode, instant_of
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.service.base_station.estimates import BestFix, MeanOfFixes, Surveyed
from gpsd_lite.storage.state import StateFile

FILE_NAME = "base.json"
FORMAT = 1
MOVED_M = 30.0  # beyond the fix's own accuracy, for MOVED_S on end: the antenna has been carried elsewhere
MOVED_S = 60.0
_LONGEST_STEP_S = 10.0  # an outage does not count as surveying

log = logging.getLogger(__name__)


class Survey:
    """`ecef_m` is the antenna's, as rovers need it. Fixes, `position` and the status are of the mark below it."""

    def __init__(self, config: Config) -> None:
        self._file = StateFile(config.state_dir / FILE_NAME) if config.state_dir else None
        self.ecef_m: Triple | None = self._file.read(_parse) if self._file else None
        self._config = config
        self._static = config.solver == "filter" and not config.moving_base  # whether the engine can do the surveying
        self._previous: GpsTime | None = None
        self._start_afresh()
        if config.position and (given_m := self._antenna_m(geodetic_to_ecef(config.position))) != self.ecef_m:
            self._settle(given_m)
        elif self.ecef_m:
            log.info("base station: at %s, as before", self._text(self.ecef_m))
        else:
            until = f", and until it is good to {config.survey_accuracy:g} m" if config.survey_accuracy else ""
            log.info("base station: surveying its position for %g s%s", config.survey, until)

    def _start_afresh(self) -> None:
        self._estimator = BestFix() if self._static else MeanOfFixes()
        self._found: Surveyed | None = None
        self._surveyed_s = self._astray_s = 0.0

    @property
    def needs_static(self) -> bool:
        """Whether the fixes given to `add` must now be those of an engine with `static` on."""
        return self._static and self.ecef_m is None

    def add(self, fix: Fix) -> None:
        instant, doubted = instant_of(fix), fix.integrity and fix.integrity.state is IntegrityState.FAILED
        if self._config.position or fix.mode is not Mode.THREE_D or doubted:
            return
        if not (instant and fix.ecef_m and fix.accuracy):
            return
        step_s = min(abs(instant[0] - self._previous), _LONGEST_STEP_S) if self._previous else 0.0
        self._previous = instant[0]
        antenna_m = self._antenna_m(fix.ecef_m)
        if self.ecef_m:
            doubt_m = math.hypot(fix.accuracy.horizontal_m, fix.accuracy.vertical_m or 0)
            self._astray_s = self._astray_s + step_s if math.dist(antenna_m, self.ecef_m) > MOVED_M + doubt_m else 0.0
            if self._astray_s >= MOVED_S:
                log.warning("base station: the antenna is no longer at %s; surveying again", self._text(self.ecef_m))
                self.ecef_m = None
                self._start_afresh()
            return
        self._surveyed_s += step_s
        self._found = found = self._estimator.add(antenna_m, fix.accuracy, fix.warnings)
        good_enough = found.horizontal_m <= (self._config.survey_accuracy or math.inf)
        if round(self._surveyed_s, 1) >= self._config.survey and good_enough:
            self._settle(found.ecef_m)

    def status(self) -> dict[str, Any]:
        accuracy = {"accuracy_m": round(self._found.horizontal_m, 3)} if self._found else {}
        if self.ecef_m is None:
            target = {"target_m": self._config.survey_accuracy} if self._config.survey_accuracy else {}
            remaining_s = max(0, round(self._config.survey - self._surveyed_s))
            return (
                {"state": "surveying", "remaining_s": remaining_s, "elapsed_s": round(self._surveyed_s)}
                | accuracy
                | target
            )
        lat_deg, lon_deg, height_m = self._mark(self.ecef_m)
        place = {"lat_deg": round(lat_deg, 9), "lon_deg": round(lon_deg, 9), "height_m": round(height_m, 4)}
        return {"state": "ready"} | place | accuracy

    def _settle(self, ecef_m: Triple) -> None:
        self.ecef_m = ecef_m
        accuracy = f", good to {self._found.horizontal_m:.2f} m" if self._found else ""
        log.info("base station: at %s%s", self._text(ecef_m), accuracy)
        if self._file:
            text = json.dumps({"format": FORMAT, "ecef_m": ecef_m}) + "\n"
            asyncio.get_running_loop().run_in_executor(None, self._file.write, text)

    def _antenna_m(self, mark_m: Triple) -> Triple:
        if not self._config.antenna_height:
            return mark_m
        return enu_to_ecef((0.0, 0.0, self._config.antenna_height), ecef_to_geodetic(mark_m))

    def _mark(self, antenna_m: Triple) -> Triple:
        lat_deg, lon_deg, height_m = ecef_to_geodetic(antenna_m)
        return lat_deg, lon_deg, height_m - self._config.antenna_height

    def _text(self, antenna_m: Triple) -> str:
        """As `position` takes it."""
        return "{:.9f},{:.9f},{:.4f}".format(*self._mark(antenna_m))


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
    if not is_on_earth((x, y, z)):
        raise MalformedError("its position is not on the Earth")
    return x, y, z
