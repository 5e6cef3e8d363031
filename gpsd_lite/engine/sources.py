"""The satellite states that one engine uses: the broadcast ones, with the best corrections that it has.

A service's code is imported when the service is first heard.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from gpsd_lite.corrections.broadcast import BroadcastOrbits
from gpsd_lite.corrections.states import WAITING, CorrectionProblem, SatelliteModel, SlantDelay, States
from gpsd_lite.gnss.coordinates import Geodetic
from gpsd_lite.gnss.ephemeris import Ephemeris
from gpsd_lite.gnss.epoch import SignalSet
from gpsd_lite.gnss.errors import ConfigError, MalformedError
from gpsd_lite.gnss.messages import CorrectionFrame
from gpsd_lite.gnss.satellites import PER_SYSTEM, USABLE_SYSTEMS
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.navigation.store import Store

if TYPE_CHECKING:
    from gpsd_lite.corrections.corrected import CorrectedOrbits
    from gpsd_lite.corrections.has import HasProvider
    from gpsd_lite.corrections.products import Products
    from gpsd_lite.corrections.provider import Provider
    from gpsd_lite.corrections.sbas import SbasProvider
    from gpsd_lite.inputs.ssr import SsrInput

_PREFERENCE = ("precise", "ssr", "has", "sbas")
_IN_VIEW_S = 120.0  # a satellite keeps its correction through so long a loss of signal
_NOT_HEARD = {
    "has": "No E6 page has come: HAS needs a receiver that tracks Galileo E6, such as the X20P.",
    "sbas": "No SBAS message has come: turn SBAS on in the receiver; its satellites stand over the equator.",
}
_PATIENCE_S = 60.0  # for a receiver to find a service's signal


class CorrectionInputs(NamedTuple):
    """The corrections that do not come from the receiver."""

    ssr: Iterable[bytes] | None = None  # a recording in chunks, or empty for a live stream
    products: Products | None = None


class CorrectionStatus(NamedTuple):
    source: str | None  # of the orbits and clocks in use
    satellites: int  # that it corrects, of those in view
    age_s: float | None  # of their clock corrections: the median, since one may lag far behind
    sbas_prn: int | None  # of the satellite whose corrections or ionosphere are in use
    ionosphere: bool  # the SBAS grid gives the delay overhead
    problem: CorrectionProblem | None  # of the best source that was asked for by name and is not in use


def wanted_services(settings: Settings, *, has_base: bool) -> set[str]:
    """Of those that a receiver hears. The differences from a base already cancel what a service would correct, and
    only the filter can slew in the metres by which an SBAS grid may move a fix when it arrives."""
    automatic = set(_NOT_HEARD) if "auto" in settings.correction_words and not has_base else set()
    if settings.solver != "filter":
        automatic.discard("sbas")
    return automatic | {service for service in _NOT_HEARD if service in settings.correction_words}


class StateSources:
    """A `StateSource`. `take` is given the ephemerides that come with a stream of SSR."""

    def __init__(
        self,
        store: Store,
        settings: Settings,
        inputs: CorrectionInputs,
        counters: Counter[str],
        take: Callable[[Ephemeris], object],
    ) -> None:
        self._counters = counters
        self.problems: dict[str, CorrectionProblem] = {}  # the first of each reason since the first fix
        self._named = {word for word in settings.correction_words if word in _NOT_HEARD}
        self._store = store
        self._systems = {USABLE_SYSTEMS[name] for name in settings.systems}
        self._broadcast = BroadcastOrbits(store)
        self._orbits: BroadcastOrbits | CorrectedOrbits = self._broadcast
        self._corrected: CorrectedOrbits | None = None
        self._providers: list[Provider] = []
        self._has: HasProvider | None = None
        self._sbas: SbasProvider | None = None
        self._ssr: SsrInput | None = None
        self._started: GpsTime | None = None
        self._now: GpsTime | None = None
        self._signal_set: SignalSet | None = None
        self._seen: dict[int, GpsTime] = {}
        self._in_view: frozenset[int] = frozenset()
        if inputs.products is not None:
            from gpsd_lite.corrections.precise import PreciseProvider

            self._named.add(self._add(PreciseProvider(inputs.products, store)))
        if inputs.ssr is not None:
            from gpsd_lite.inputs import ssr

            self._ssr = ssr.SsrInput(store, inputs.ssr, counters, take)
            self._named.add(self._add(self._ssr))

    @property
    def revision(self) -> int:
        return self._broadcast.revision + (self._corrected.changes if self._corrected else 0)

    def hear(self, frame: CorrectionFrame) -> None:
        """It is dated by the latest epoch, and so of no use before the first."""
        if self._now:
            try:
                self._listener(frame.service).hear(frame, self._now)
            except MalformedError:
                self._counters["corrections_refused"] += 1

    def feed_ssr(self, data: bytes) -> None:
        if self._ssr is None:
            raise ConfigError("this engine was made without a stream of corrections")
        self._ssr.feed(data)

    def advance(self, time: GpsTime, signal_set: SignalSet, place: Geodetic | None) -> None:
        if self._ssr:
            self._ssr.advance(time, is_sure=self._started is not None)  # the first time tag may be damaged
        self._started, self._now = self._started or time, time
        self._broadcast.advance(time)
        if self._corrected:
            self._note_in_view(signal_set, time)
            if self._sbas and place:
                self._sbas.choose(place, self._in_view, time)
            self._corrected.advance(time, self._in_view)
        if self._named and place and (problem := self.problem()):
            self.problems.setdefault(problem.reason, problem)

    def model(self, satellite: int) -> SatelliteModel | None:
        return self._orbits.model(satellite)

    def states(self, satellites: Sequence[int]) -> States:
        return self._orbits.states(satellites)

    def ionosphere(self, place: Geodetic, azimuth_rad: float, elevation_rad: float, time: GpsTime) -> SlantDelay | None:
        return self._sbas.ionosphere(place, azimuth_rad, elevation_rad, time) if self._sbas else None

    def status(self) -> CorrectionStatus:
        now, corrected, sbas = self._now, self._corrected, self._sbas
        source = corrected.provider.name if corrected and corrected.provider else None
        corrections = corrected.corrections.values() if corrected else ()
        ages_s = sorted(now - each.issued for each in corrections if now and each.issued)
        age_s = ages_s[len(ages_s) // 2] if ages_s else None
        ionosphere = bool(sbas and sbas.grid_in_use)
        prn = sbas.prn if sbas and (ionosphere or source == "sbas") else None
        return CorrectionStatus(source, len(corrections), age_s, prn, ionosphere, self.problem())

    def problem(self) -> CorrectionProblem | None:
        """Of the best source that was asked for by name, unless it is in use."""
        name, now, corrected = next(filter(self._named.__contains__, _PREFERENCE), None), self._now, self._corrected
        if name is None or now is None:
            return None
        provider = next((each for each in self._providers if each.name == name), None)
        if corrected is None or provider is None:
            waiting = abs(now - (self._started or now)) < _PATIENCE_S
            return CorrectionProblem(WAITING if waiting else "not_heard", _NOT_HEARD[name])
        in_use = corrected.provider and self._providers.index(corrected.provider) <= self._providers.index(provider)
        return None if in_use else corrected.problem(provider, now)

    def _listener(self, service: str) -> HasProvider | SbasProvider:
        if service == "has":
            if self._has is None:
                from gpsd_lite.corrections import has

                self._has = has.HasProvider(self._store)
                self._add(self._has)
            return self._has
        if self._sbas is None:
            from gpsd_lite.corrections import sbas

            self._sbas = sbas.SbasProvider(self._store, by_name="sbas" in self._named)
            self._add(self._sbas)
        return self._sbas

    def _add(self, provider: Provider) -> str:
        from gpsd_lite.corrections import corrected

        self._providers.append(provider)
        self._providers.sort(key=lambda each: _PREFERENCE.index(each.name))
        if self._corrected is None:
            self._orbits = self._corrected = corrected.CorrectedOrbits(self._broadcast, self._providers, self._counters)
        return provider.name

    def _note_in_view(self, signal_set: SignalSet, time: GpsTime) -> None:
        if signal_set is self._signal_set:
            return
        tracked = [*signal_set.by_satellite, *(self._signal_set.by_satellite if self._signal_set else ())]
        self._signal_set = signal_set
        self._seen |= {satellite: time for satellite in tracked if satellite // PER_SYSTEM in self._systems}
        self._in_view = frozenset(each for each, seen in self._seen.items() if abs(time - seen) < _IN_VIEW_S)
