"""`--http`: the dashboard, /api/fix, /healthz and /metrics. All of it only reads."""

from __future__ import annotations

import ipaddress
import logging
import socket
from typing import Any

from gpsd_lite.config.addresses import HostPort
from gpsd_lite.config.extras import require_extra
from gpsd_lite.config.files import http_token
from gpsd_lite.service.hub import Hub
from gpsd_lite.service.net.listening import listen
from gpsd_lite.service.outputs.output import Output
from gpsd_lite.service.outputs.web.connections import Connections
from gpsd_lite.service.outputs.web.history import History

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
        self._history = History()
        self._connections = Connections()
        self._runner = make_runner(hub, self._history, self._connections, Access(self._address.host, self._token))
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

    async def run(self) -> None:
        while True:
            self._history.add(await self.fixes.get())

    async def close(self) -> None:
        await self._connections.close()
        await self._runner.cleanup()
        if self._listener:
            self._listener.close()

    def status(self) -> dict[str, Any]:
        connections = self._connections
        return {"address": str(self._address), "clients": len(connections), "refused": connections.refused} | (
            super().status()
        )
