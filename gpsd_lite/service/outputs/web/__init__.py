"""`--http`: the dashboard, /api/fix, /healthz and /metrics. All of it only reads."""

from __future__ import annotations

import ipaddress
import logging
import socket
from typing import Any

from gpsd_lite.config.addresses import HostPort
from gpsd_lite.config.extras import require_extra
from gpsd_lite.config.files import http_token
from gpsd_lite.engine.result import Result
from gpsd_lite.service.hub import Hub
from gpsd_lite.service.net.listening import listen
from gpsd_lite.service.outputs.output import QUEUE_FIXES, Mailbox, Output
from gpsd_lite.service.outputs.web.connections import Connections
from gpsd_lite.service.outputs.web.page_state import PageState

log = logging.getLogger(__name__)


class WebOutput(Output):
    name = "http"

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        require_extra("web", "--http")
        from gpsd_lite.service.outputs.web.access import Access
        from gpsd_lite.service.outputs.web.routes import make_runner

        assert self.config.http
        self._address = self.config.http
        self._token = http_token(self.config)
        self._page = PageState(hub)
        self._results: Mailbox[Result] = Mailbox(QUEUE_FIXES)
        self._connections = Connections()
        access = Access((self._address.host, *self.config.http_hosts), self._token)
        self._runner = make_runner(hub, self._page, self._connections, access)
        self._listener: socket.socket | None = None

    async def open(self) -> None:
        self._listener = listen(self._address, "http")
        self._address = HostPort(*self._listener.getsockname()[:2])
        await self._runner.setup()
        assert self._runner.server
        self._connections.start(self._listener, self._runner.server)
        host = ipaddress.ip_address(self._address.host)
        shown = self._address._replace(host=socket.gethostname()) if host.is_unspecified else self._address
        log.info("dashboard on http://%s/", shown)
        if not (host.is_loopback or self._token):
            log.warning("anyone who can reach the dashboard can see this position: set http_token_file to prevent that")

    def offer(self, result: Result) -> None:
        self._results.put(result)

    async def run(self) -> None:
        while True:
            self._page.add(await self._results.get())

    async def close(self) -> None:
        await self._connections.close()
        await self._runner.cleanup()
        if self._listener:
            self._listener.close()

    def status(self) -> dict[str, Any]:
        connections = self._connections
        return {
            "address": str(self._address),
            "clients": len(connections),
            "refused": connections.refused,
            "dropped": self._results.dropped,
        }
