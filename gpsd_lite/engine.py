"""Bytes in, fixes out. The engine opens nothing and reads no clock."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from gpsd_lite.broadcast.diagnosis import Diagnosis
from gpsd_lite.broadcast.store import Store
from gpsd_lite.broadcast.stream import Stream
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.errors import ConfigError
from gpsd_lite.gnss.fix import Fix, Reason, no_fix
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.gnss.time import DAY_S, GpsTime
from gpsd_lite.models.orbit_fits import OrbitFits
from gpsd_lite.models.ranges import RangeModel
from gpsd_lite.solvers.estimate import Estimate, NoFixError
from gpsd_lite.solvers.positioner import Positioner
from gpsd_lite.solvers.publish import Publisher
from gpsd_lite.wire.rtcm import Station

if TYPE_CHECKING:
    from gpsd_lite.differential.rover import Rover

_EXPIRE_EVERY_S = 3600.0
_READ_AHEAD = 32  # epochs


class Engine:
    """The same bytes give the same fixes, however they are cut.

    `base` turns differential positioning on. It is either a base station's recording in chunks, which are drawn as
    the rover's time reaches them, or empty for a live base whose bytes come through `feed_base`.
    """

    def __init__(
        self, settings: Settings | None = None, store: Store | None = None, base: Iterable[bytes] | None = None
    ) -> None:
        self.settings = settings = settings or Settings()
        self.store = store or Store()
        self.estimate: Estimate | None = None  # behind the latest fix
        self._stream = Stream(self.store, GpsTime.from_date(settings.date, DAY_S / 2) if settings.date else None)
        self._diagnosis = Diagnosis(self._stream.counters)
        self._orbits = OrbitFits(self.store)
        self._positioner = Positioner(RangeModel(self.store, self._orbits, settings), settings)
        self.rover: Rover | None = None
        if base is not None:
            from gpsd_lite.differential import rover  # most users have no base, and start 15 ms sooner

            self.rover = rover.Rover(self.store, self._orbits, settings, base)
        self._publisher = Publisher(self.store)
        self._started: GpsTime | None = None
        self._expired = GpsTime(0, 0.0)

    @property
    def counters(self) -> Counter[str]:
        """bytes, epochs, subframes, subframes_skipped, signals_skipped, measurements_refused, messages_refused,
        frames_damaged."""
        return self._stream.counters

    @property
    def time(self) -> GpsTime | None:
        """Of the latest epoch, on the receiver's clock."""
        return self._stream.now

    def feed(self, data: bytes) -> list[Fix]:
        """A fix, or a no-fix with its reason, for each epoch that these bytes complete."""
        return list(self.fixes(data))

    def fixes(self, data: bytes) -> Iterator[Fix]:
        """As `feed`, but each epoch is solved only when its fix is taken. Take them all."""
        self._diagnosis.hear(data)
        waiting: list[Epoch] = []
        for message in self._stream.feed(data):
            if isinstance(message, Epoch):
                waiting.append(message)
                if len(waiting) < _READ_AHEAD and self._can_wait(message):
                    continue
            yield from map(self._solve, waiting)
            waiting.clear()
            if not isinstance(message, Epoch | Station):
                self.store.add(message)
        yield from map(self._solve, waiting)

    def feed_base(self, data: bytes) -> None:
        """Bytes from a live base station."""
        if self.rover is None:
            raise ConfigError("this engine was made without a base")
        self.rover.base.feed(data)

    def diagnose(self) -> Fix:
        """The no-fix for a stream that gives no epochs: silence, NMEA only, no RAWX, or noise."""
        return no_fix(*self._diagnosis.no_epochs())

    def _can_wait(self, epoch: Epoch) -> bool:
        """Whether decoding what follows first would change nothing. A run of epochs decoded and then solved takes a
        sixth less time than by turns, for each stage then stays in the processor's caches."""
        return self.rover is None and epoch.format == "UBX" and self.counters["subframes"] > 0

    def _solve(self, epoch: Epoch) -> Fix:
        self.estimate, time = None, epoch.time
        if time is None or not epoch.lineup.tracks:
            why = NoFixError(Reason.TOO_FEW_SATELLITES, "The receiver tracks no satellite yet: check the antenna.")
            return self._publisher.no_fix(epoch, None, why)
        if abs(time - self._expired) > _EXPIRE_EVERY_S:
            self._expired = time
            self.store.expire(time)
        self._started = min(self._started or time, time)
        if self.rover:
            self.rover.base.advance(time)
        self._orbits.advance(time)
        try:
            self.estimate = self._positioner.solve(epoch, time)
        except NoFixError as why:
            cause = self._root_cause(why, time - self._started)
            return self._publisher.no_fix(epoch, self._positioner.selection, cause)
        if self.rover:
            self.rover.improve(self.estimate)
        return self._publisher.fix(self.estimate)

    def _root_cause(self, why: NoFixError, listened_s: float) -> NoFixError:
        """Too few satellites are usable: is it the sky, or only that their orbits are not known yet?"""
        selection = self._positioner.selection
        if why.reason is not Reason.TOO_FEW_SATELLITES or selection is None:
            return why
        left_out = Counter(selection.left_out.values())
        known, unknown = len(selection.satellites), left_out["no_ephemeris"]
        if left_out["band_missing"] > max(known, unknown):
            detail = f"{left_out['band_missing']} satellites lack a band that bands = {self.settings.bands} needs"
            return NoFixError(why.reason, f"{detail}: set bands = all.")
        if not unknown or known + unknown < 4:
            return why
        from_base = bool(self.rover and self.rover.base.stream.counters["subframes"])
        return NoFixError(*self._diagnosis.no_orbits(known, known + unknown, listened_s, base_has_subframes=from_base))
