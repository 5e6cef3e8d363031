"""Messages in, results out. The engine opens nothing and reads no clock."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from gpsd_lite.engine.causes import NOTHING_TRACKED, NoFixCauses
from gpsd_lite.engine.conditions import ReportedWarnings
from gpsd_lite.engine.ephemeris_check import EphemerisCheck
from gpsd_lite.engine.publish import Publisher
from gpsd_lite.engine.result import Result
from gpsd_lite.engine.sources import CorrectionInputs, StateSources, wanted_services
from gpsd_lite.engine.station_check import StationCheck
from gpsd_lite.engine.time_check import TimeCheck
from gpsd_lite.gnss.constants import Triple
from gpsd_lite.gnss.coordinates import geodetic_to_ecef, triple
from gpsd_lite.gnss.ephemeris import Ephemeris
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.errors import ConfigError
from gpsd_lite.gnss.fix import Fix, with_attitude, with_warnings
from gpsd_lite.gnss.messages import CorrectionFrame, Interference, Message, Station, TimeMark
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.gnss.time import DAY_S, GpsTime
from gpsd_lite.inputs.stream import Stream
from gpsd_lite.navigation.store import Store
from gpsd_lite.observables.selection import Selector
from gpsd_lite.positioning.estimate import Estimate, NoFix
from gpsd_lite.positioning.positioner import Positioner

if TYPE_CHECKING:
    from gpsd_lite.inputs.base import BaseInput
    from gpsd_lite.inputs.rinex.timetable import Timetable
    from gpsd_lite.positioning.differential.moving_base import MovingBase
    from gpsd_lite.positioning.differential.rover import Rover

_EXPIRE_EVERY_S = 3600.0


class NavigationEngine:
    """The same bytes give the same results, however they are cut and whatever other engines do.

    `base` turns differential positioning on. It is either a base station's recording in chunks, which are drawn as
    the rover's time reaches them, or empty for a live base whose bytes come through `feed_base`. `timetable` holds the
    ephemerides of navigation files. `keep_unknown_channels` is for conversion: epochs then keep the code of a GLONASS
    satellite whose channel the stream has not given.
    """

    def __init__(
        self,
        settings: Settings | None = None,
        store: Store | None = None,
        base: Iterable[bytes] | None = None,
        *,
        timetable: Timetable | None = None,
        corrections: CorrectionInputs | None = None,
        keep_unknown_channels: bool = False,
    ) -> None:
        self.settings = settings = settings or Settings()
        self.store = store or Store()
        self.station = Station(None)  # what the rover's own stream says of it: antenna, receiver, rough position
        near = GpsTime.from_date(settings.date, DAY_S / 2) if settings.date else None
        near = near or (timetable.middle if timetable else None)
        self._base: BaseInput | None = None
        if base is not None:  # most users have none
            from gpsd_lite.inputs import base as base_input

            self._base = base_input.BaseInput(self.store, base, self.take)
        self._stream = Stream(
            self.store,
            near,
            services=wanted_services(settings, has_base=base is not None),
            votes_of_base=self._base.week_votes if self._base else None,
            keep_unknown_channels=keep_unknown_channels,
        )
        self._ephemeris_check = EphemerisCheck(self.store)
        inputs = corrections or CorrectionInputs()
        self.sources = StateSources(self.store, settings, inputs, self.counters, self._ephemeris_check.take)
        self._timetable = timetable
        self._positioner = Positioner(Selector(self.store, self.sources, settings), settings)
        self._rover: Rover | MovingBase | None = None
        self._moving_base: MovingBase | None = None
        if self._base:
            from gpsd_lite.positioning.differential import moving_base, rover

            if settings.moving_base:
                self._moving_base = moving_base.MovingBase(self.store, self.sources, settings)
            self._rover = self._moving_base or rover.Rover(self.store, self.sources, settings)
        self._publisher = Publisher(self.store)
        self._causes = NoFixCauses(self._stream, self._base.stream if self._base else None, timetable, settings.bands)
        self._station_check = StationCheck()
        self._time_check = TimeCheck()
        self._reported = ReportedWarnings()
        self._last: Estimate | None = None
        self._solved: GpsTime | None = None  # the time of the last epoch
        self._expired = GpsTime(0, 0.0)

    @property
    def counters(self) -> Counter[str]:
        """bytes, epochs, subframes, subframes_skipped, signals_skipped, measurements_refused, messages_refused,
        frames_damaged, corrections_refused."""
        return self._stream.counters

    @property
    def how_to_get_orbits(self) -> str:
        """Advice that fits the stream, as the end of a sentence."""
        return self._stream.diagnosis.how_to_get_orbits()

    def decode(self, data: bytes) -> Iterator[Message]:
        """The messages that these bytes complete. Give each to `take` before drawing the next, and draw them all."""
        return self._stream.feed(data) if self._base else self._stream.read_ahead(data)

    def take(self, message: Message) -> Result | None:
        """The result of an epoch. Any other message is kept for the epochs that follow."""
        if isinstance(message, Epoch):
            return self._checked(self._solve(message), message)
        if isinstance(message, Station):
            self.station = self.station.updated(message)
        elif isinstance(message, Ephemeris):
            self._ephemeris_check.take(message)
        elif isinstance(message, CorrectionFrame):
            self.sources.hear(message)
        elif isinstance(message, Interference):
            self._reported.hear(message)
        elif not isinstance(message, TimeMark):
            self.store.add(message)
        return None

    def results(self, data: bytes) -> Iterator[Result]:
        """For each epoch that these bytes complete. Each is solved as it is drawn; draw them all."""
        return filter(None, map(self.take, self.decode(data)))

    def feed(self, data: bytes) -> list[Fix]:
        """A fix, or a no-fix with its reason, for each epoch that these bytes complete."""
        return [result.fix for result in self.results(data)]

    def feed_base(self, data: bytes) -> None:
        """Bytes from a live base station."""
        if self._base is None:
            raise ConfigError("this engine was made without a base")
        self._base.feed(data)

    def awaits_base(self, message: Message) -> bool:
        """Whether this is an epoch whose partner from a moving base is due. If the base is live, wait briefly."""
        if not (self._moving_base and self._base and isinstance(message, Epoch) and message.time):
            return False
        self._base.advance(message.time, self._near_base_m(), is_sure=self._solved is not None)
        return self._moving_base.awaits(self._base.data, message.time)

    def diagnose(self) -> Fix:
        """The no-fix for a stream that gives no epochs: silence, NMEA only, no RAWX, or noise."""
        return self._causes.without_epochs()

    def _solve(self, epoch: Epoch) -> Result:
        time = epoch.time
        if time is None or not epoch.signal_set.tracks:
            return Result(self._publisher.no_fix(epoch, NOTHING_TRACKED), epoch)
        self._causes.note_epoch(time)
        is_first = self._solved is None  # so no earlier epoch has shown that its time tag is undamaged
        self._bring_store_to(time)
        if self._base:
            self._base.advance(time, self._near_base_m(), is_sure=not is_first)
        self.sources.advance(time, epoch.signal_set, self._last.observables.site.place if self._last else None)
        estimate = self._positioner.solve(epoch, time, self._last)
        if isinstance(estimate, NoFix):
            return Result(self._publisher.no_fix(epoch, self._causes.root_cause(estimate, time)), epoch)
        if self._base and self._rover:
            if is_first:  # its ranges have now shown it
                self._base.advance(time, self._near_base_m())
            estimate = self._rover.improve(estimate, self._base.data, self.station)
        self._last = estimate
        return Result(with_attitude(self._publisher.fix(estimate), self.settings.heading_offset), epoch, estimate)

    def _bring_store_to(self, time: GpsTime) -> None:
        """Drops what has expired, and adds what the navigation files have for this epoch."""
        is_steady = self._solved is not None and abs(time - self._solved) < _EXPIRE_EVERY_S
        if is_steady and abs(time - self._expired) > _EXPIRE_EVERY_S:  # one absurd time must not empty the store
            self._expired = time
            self.store.expire(time)
        for item in self._timetable.news(self._solved, time) if self._timetable else ():
            self.take(item)
        self._solved = time

    def _checked(self, result: Result, epoch: Epoch) -> Result:
        """Holds what the stream has said against what its ranges gave, and passes on what the receiver reports."""
        warnings = self._reported.at(time := epoch.time)
        if time:
            warnings += self._ephemeris_check.review(result, time)
            warnings += self._time_check.review(epoch, time, solved=result.estimate is not None)
        if own_solution := self._stream.own_solution:
            warnings += self._station_check.review(result.fix, own_solution, self.station.ecef_m)
        return result._replace(fix=with_warnings(result.fix, *warnings)) if warnings else result

    def _near_base_m(self) -> Triple | None:
        if place := self.settings.base_position:
            return geodetic_to_ecef(place)
        return triple(self._last.ecef_m) if self._last else None
