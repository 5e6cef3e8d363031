"""A log's messages sorted into the two RINEX writers, with what their headers need to know."""

from __future__ import annotations

from collections.abc import Iterable
from typing import IO

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.formats.rinex.excerpt import Excerpt
from gpsd_lite.formats.rinex.navigation import Navigation
from gpsd_lite.formats.rinex.observations import Observations
from gpsd_lite.gnss.coordinates import geodetic_to_ecef
from gpsd_lite.gnss.ephemeris import Broadcast
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.fix import Reason
from gpsd_lite.gnss.messages import Message, Station, TimeMark
from gpsd_lite.gnss.satellites import USABLE_SYSTEMS, System
from gpsd_lite.gnss.settings import Settings


class Conversion:
    def __init__(self, settings: Settings, excerpt: Excerpt, obs_spool: IO[str], nav_spool: IO[str]) -> None:
        chosen = {USABLE_SYSTEMS[name] for name in settings.systems}
        systems = set(System) if len(chosen) == len(USABLE_SYSTEMS) else chosen  # all includes SBAS and NavIC
        self.observations = Observations(obs_spool, systems)
        self.navigation = Navigation(nav_spool, systems)
        self.ecef_m = geodetic_to_ecef(settings.position) if settings.position else None
        self.leap_s: int | None = None
        self.station = Station(None)
        self._excerpt = excerpt
        self._position_given = self.ecef_m is not None
        self._engine = NavigationEngine(
            Settings(solver="least-squares", date=settings.date), keep_unknown_channels=True
        )

    def read(self, chunks: Iterable[bytes]) -> None:
        for chunk in chunks:
            for message in self._engine.decode(chunk):
                self._take(message)

    def _take(self, message: Message) -> None:
        """Epochs are solved only until one gives the header a rough position."""
        if isinstance(message, Epoch):
            if kept := self._excerpt.epoch(message):
                self.observations.add(kept)
            if message.time and self.leap_s is None:
                utc = self._engine.store.utc(message.time, message.leap_s, message.leap_confirmed)
                self.leap_s = utc.leap_s if utc.confirmed else None
            if self.ecef_m is None and (result := self._engine.take(message)):
                self.ecef_m = result.fix.ecef_m
        elif isinstance(message, TimeMark):
            if self._excerpt.spans(message.time):
                self.observations.add_mark(message)
        elif isinstance(message, Station):
            self.station = self.station.updated(message)
            self.ecef_m = self.ecef_m if self._position_given else message.ecef_m or self.ecef_m
        elif isinstance(message, Broadcast):
            self._engine.take(message)
            self.navigation.add(message)

    def why_no_observations(self) -> str:
        if why_none := self._excerpt.why_empty():
            return why_none
        if self._engine.counters["epochs"]:
            return f"({Reason.TOO_FEW_SATELLITES}): The receiver tracked no satellite of the chosen systems."
        why = self._engine.diagnose()
        return f"({why.reason}): {why.detail}"

    def why_no_ephemerides(self) -> str:
        if self._engine.counters["subframes"]:
            return f"({Reason.WAITING_FOR_EPHEMERIS}): None is complete; each takes 30 s of clear signal."
        if self._engine.counters["epochs"]:
            return f"({Reason.NO_SUBFRAMES}): The log has no navigation data: {self._engine.how_to_get_orbits}."
        return self.why_no_observations()
