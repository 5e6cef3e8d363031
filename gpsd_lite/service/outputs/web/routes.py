"""The routes, and the checks that every request passes first."""

from __future__ import annotations

from collections.abc import Awaitable, Callable
from functools import partial
from importlib.resources import files

from aiohttp import web

from gpsd_lite.service.hub import Hub
from gpsd_lite.service.outputs.web.access import Access
from gpsd_lite.service.outputs.web.connections import Connections
from gpsd_lite.service.outputs.web.metrics import CONTENT_TYPE, Metrics
from gpsd_lite.service.outputs.web.page_state import PageState

MAX_LINE_BYTES = 8190  # of the request line, and of each header
KEEP_ALIVE_S = 75.0

_STATIC = files("gpsd_lite.service.outputs.web") / "static"
_CONTENT_TYPES = {"css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_LOGIN_NEEDS = ("/static/dashboard.css", "/static/login.js", "/static/icon.svg")  # the same on every daemon
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Server": "gpsd-lite",
}
_WRONG_HOST = "The Host header does not name this machine: use its address, or add the name to http_hosts.\n"
_NO_TOKEN = "A token is needed: send the header 'Authorization: Bearer TOKEN', or add ?token=TOKEN.\n"


def make_runner(hub: Hub, page: PageState, connections: Connections, access: Access) -> web.AppRunner:
    login, metrics = _read("login.html"), Metrics(hub)

    @web.middleware
    async def guard(
        request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        connections.touch(request.transport)
        if not access.knows_host(request.headers.get("Host")):
            return web.Response(status=403, text=_WRONG_HOST)
        if request.path in _LOGIN_NEEDS:
            return await handler(request)
        if not access.admits(request):
            text, kind = (login, "text/html") if request.path == "/" else (_NO_TOKEN, "text/plain")
            return web.Response(status=401, text=text, content_type=kind, headers={"WWW-Authenticate": "Bearer"})
        response = await handler(request)
        access.remember(request, response)
        return response

    async def fix(_: web.Request) -> web.Response:
        return web.Response(text=hub.fix.to_json() + "\n", content_type="application/json")

    async def health(_: web.Request) -> web.Response:
        reason = hub.fix.reason
        return web.Response(status=503, text=f"{reason}: {hub.fix.detail}\n") if reason else web.Response(text="ok\n")

    async def scrape(_: web.Request) -> web.Response:
        return web.Response(body=metrics.text(), headers={"Content-Type": CONTENT_TYPE})

    async def state(request: web.Request) -> web.Response:
        try:
            after_s = float(request.query.get("after", 0))
        except ValueError:
            return web.Response(status=400, text="after must be a number\n")
        return web.json_response(page.to_dict(request.query.get("series", ""), after_s))

    async def directions(_: web.Request) -> web.Response:
        return web.json_response(page.directions.to_dict())

    app = web.Application(middlewares=[guard])
    app.on_response_prepare.append(_add_headers)
    private = {"/dashboard/state": state, "/dashboard/directions": directions}
    for path, handler in ({"/api/fix": fix, "/healthz": health, "/metrics": scrape} | private).items():
        app.router.add_get(path, handler)
    # Files are read now, so no request ever names one or waits for the disk.
    app.router.add_get("/", partial(_static, _read("index.html"), "text/html"))
    for file in _STATIC.iterdir():
        if kind := _CONTENT_TYPES.get(file.name.rpartition(".")[2]):
            app.router.add_get(f"/static/{file.name}", partial(_static, _read(file.name), kind))
    return web.AppRunner(
        app,
        access_log=None,
        auto_decompress=False,
        keepalive_timeout=KEEP_ALIVE_S,
        max_line_size=MAX_LINE_BYTES,
        max_field_size=MAX_LINE_BYTES,
    )


async def _static(text: str, kind: str, _: web.Request) -> web.Response:
    return web.Response(text=text, content_type=kind)


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


def _read(name: str) -> str:
    return (_STATIC / name).read_text("utf-8")
