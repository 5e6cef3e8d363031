"""The daemon's corrections: what it gives the engine, the live stream, and what it says about them."""

from __future__ import annotations

from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING, Any

from gpsd_lite.config.table import Config
from gpsd_lite.corrections.states import WAITING
from gpsd_lite.engine.sources import CorrectionStatus
from gpsd_lite.gnss.errors import ConfigError
from gpsd_lite.gnss.fix import known
from gpsd_lite.service.changes import ChangeLog
from gpsd_lite.service.net.links import LinkState
from gpsd_lite.storage.correction_files import correction_files, read_corrections

if TYPE_CHECKING:
    from gpsd_lite.service.hub import Hub


class ServiceCorrections:
    def __init__(self, config: Config) -> None:
        #: For each engine that the daemon makes. A recording goes on where the last engine left it.
        self.inputs = read_corrections(correction_files(config.correction_files))
        self._link = LinkState("corrections", config.correction_streams[0]) if config.correction_streams else None
        self._latest: CorrectionStatus | None = None
        self._log = ChangeLog()
        if self._link:
            if self.inputs.ssr is not None:
                raise ConfigError("corrections cannot have both a live source and a recording of SSR")
            self.inputs = self.inputs._replace(ssr=())

    def jobs(self, hub: Hub, feed: Callable[[bytes], None]) -> list[Callable[[], Awaitable[None]]]:
        if self._link is None:
            return []
        from gpsd_lite.service.sources.base import LiveBase, ssr_upstream

        return [LiveBase(hub, self._link, feed, ssr_upstream(hub.config)).run]

    def note(self, status: CorrectionStatus) -> None:
        """After each epoch."""
        before, self._latest = self._latest, status
        if (problem := status.problem) and problem.reason != WAITING:
            self._log.note(f"corrections: {problem.detail} ({problem.reason})", trouble=True, state=problem.reason)
        elif status.source:
            self._log.note(f"corrections: {status.source} in use")
        elif before and before.source:
            self._log.note(f"corrections: {before.source} is no longer in use")

    def status(self) -> dict[str, Any] | None:
        """None if nothing is applied and nothing was asked for. A link's problem goes before the stream's."""
        status: dict[str, Any] = {}
        if latest := self._latest:
            status = known(
                source=latest.source,
                satellites=latest.satellites or None,
                age_s=None if latest.age_s is None else round(latest.age_s, 1) + 0.0,
                sbas_prn=latest.sbas_prn,
                ionosphere="sbas" if latest.ionosphere else None,
                problem=latest.problem and latest.problem.detail,
            )
        return status | (self._link.status() if self._link else {}) or None
