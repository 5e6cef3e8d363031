"""Takes an epoch to an estimate: finds where to start, linearises there, and runs the chosen solver."""

from __future__ import annotations

import math

from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.errors import SolveError
from gpsd_lite.gnss.fix import Reason
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.models.ranges import RangeModel, Site
from gpsd_lite.models.selection import Selection
from gpsd_lite.solvers import snapshot, underdetermined
from gpsd_lite.solvers.estimate import Estimate, NoFixError


class Positioner:
    def __init__(self, model: RangeModel, settings: Settings) -> None:
        self.selection: Selection | None = None  # of the latest epoch, whether or not it gave a fix
        self._model = model
        self._settings = settings
        self._last: Estimate | None = None

    def solve(self, epoch: Epoch, time: GpsTime) -> Estimate:
        """Raises NoFixError."""
        try:
            if self._last is None:
                self.selection = self._model.select(epoch, time, None)
                if len(self.selection.satellites) < 4:
                    raise NoFixError(Reason.TOO_FEW_SATELLITES, "Too few satellites.")
                start, _ = underdetermined.solve(*self._model.rough(epoch, time, self.selection))
            else:
                start = self._last.ecef_m
            self._last = None
            for _ in range(5):
                ranges = self._model.ranges(epoch, time, Site.at(start))
                if ranges is None:
                    raise NoFixError(Reason.TOO_FEW_SATELLITES, "Too few satellites.")
                self.selection = ranges.selection
                estimate = snapshot.least_squares(ranges)
                start = estimate.ecef_m
                if math.hypot(*estimate.offset_enu_m) < 30:
                    break
        except SolveError as error:
            raise NoFixError(Reason.POOR_GEOMETRY, str(error)) from error
        self._last = estimate
        return estimate
