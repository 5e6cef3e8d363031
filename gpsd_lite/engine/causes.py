"""The cause to give for a no-fix. An estimator sees only that satellites are lacking; the inputs know why."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

from gpsd_lite.gnss.fix import Fix, Reason, no_fix
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.inputs.stream import Stream
from gpsd_lite.positioning.estimate import NoFix

if TYPE_CHECKING:
    from gpsd_lite.inputs.rinex.timetable import Timetable

NOTHING_TRACKED = NoFix(Reason.TOO_FEW_SATELLITES, "The receiver tracks no satellite yet: check the antenna.")
_NAVIGATION_NEEDED = "RINEX observations hold no ephemerides: give a navigation file of their day with --nav."
_SATELLITES_FOR_A_FIX = 4


class NoFixCauses:
    def __init__(self, rover: Stream, base: Stream | None, timetable: Timetable | None, bands: str) -> None:
        """Each of the first three may supply orbits. `bands` is the setting of that name."""
        self._rover = rover
        self._base = base
        self._timetable = timetable
        self._bands = bands
        self._earliest: GpsTime | None = None

    def note_epoch(self, time: GpsTime) -> None:
        self._earliest = min(self._earliest or time, time)

    def without_epochs(self) -> Fix:
        if rinex := self._rover.rinex:
            return no_fix(Reason.NO_RAW_MEASUREMENTS, rinex.problem)
        return no_fix(*self._rover.diagnosis.no_epochs())

    def root_cause(self, why: NoFix, time: GpsTime) -> NoFix:
        """Where too few satellites are usable: is it the sky, the choice of bands, or orbits that are not known?"""
        selection = why.selection
        if why.reason is not Reason.TOO_FEW_SATELLITES or selection is None:
            return why
        left_out = Counter(selection.left_out.values())
        known, unknown = len(selection.satellites), left_out["no_ephemeris"]
        if left_out["band_missing"] > max(known, unknown):
            detail = f"{left_out['band_missing']} satellites lack a band that bands = {self._bands} needs"
            return why._replace(detail=f"{detail}: set bands = all.")
        if not unknown or known + unknown < _SATELLITES_FOR_A_FIX:
            return why
        return NoFix(*self._why_no_orbits(known, unknown, time), selection)

    def _why_no_orbits(self, known: int, unknown: int, time: GpsTime) -> tuple[Reason, str]:
        from_base = bool(self._base and self._base.counters["subframes"])
        if not (from_base or self._rover.counters["subframes"]):
            if self._timetable:
                return Reason.WAITING_FOR_EPHEMERIS, self._timetable.shortfall(time, known, unknown)
            if self._rover.rinex:
                return Reason.NO_SUBFRAMES, _NAVIGATION_NEEDED
        listened_s = time - (self._earliest or time)
        return self._rover.diagnosis.no_orbits(known, known + unknown, listened_s, base_has_subframes=from_base)
