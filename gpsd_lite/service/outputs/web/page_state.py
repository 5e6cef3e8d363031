"""All that the dashboard shows. Its form is private to the page, and changes with it."""

from __future__ import annotations

import math
from typing import Any

from gpsd_lite.engine.result import Result
from gpsd_lite.formats.systems import WHY_NOT
from gpsd_lite.gnss.fix import instant_of, known
from gpsd_lite.gnss.satellites import satellite_name
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.service.hub import Hub
from gpsd_lite.service.outputs.web.directions import Directions
from gpsd_lite.service.outputs.web.history import History


class PageState:
    def __init__(self, hub: Hub) -> None:
        self.directions = Directions()
        self._hub = hub
        self._history = History()
        self._latest = Result(hub.fix)
        self._base: tuple[float, GpsTime] | None = None  # when it was last used: its distance, and its data's time

    def add(self, result: Result) -> None:
        self._latest, fix = result, result.fix
        self._history.add(fix)
        self.directions.add(result)
        if fix.baseline and (instant := instant_of(fix)):
            self._base = fix.baseline.length_m, instant[0].plus(-fix.baseline.age_s)

    def to_dict(self, series: str, after_s: float) -> dict[str, Any]:
        """With the history that a page lacks, which holds this series up to that time."""
        hub = self._hub
        return known(
            fix=self._latest.fix.to_dict(),
            sky=self._sky(),
            base=self._base_last_used(),
            survey=hub.station and hub.station.survey.status(),
            status=hub.status(),
            history=self._history.since(series, after_s),
        )

    def _sky(self) -> list[dict[str, Any]]:
        fix, epoch, _ = self._latest
        if epoch is None:
            return []
        signals: dict[str, list[dict[str, Any]]] = {}
        for row, track in enumerate(epoch.signal_set.tracks):
            cn0_dbhz, has_phase = epoch.cn0_dbhz.item(row), not math.isnan(epoch.phase_cycles[row])
            signal = known(band=track.signal.band.name, cn0_dbhz=None if math.isnan(cn0_dbhz) else cn0_dbhz)
            signals.setdefault(satellite_name(track.satellite), []).append(signal | {"has_phase": has_phase})
        return [
            view.to_dict() | known(signals=signals[view.name], why=WHY_NOT.get(view.why_not or "", view.why_not))
            for view in fix.sky
        ]

    def _base_last_used(self) -> dict[str, Any] | None:
        """A fix says nothing of a base that it does without, just when the owner most wants to know."""
        if self._base is None:
            return None
        (length_m, measured), instant = self._base, instant_of(self._latest.fix)
        return known(length_m=length_m, age_s=instant and max(0.0, instant[0] - measured))
