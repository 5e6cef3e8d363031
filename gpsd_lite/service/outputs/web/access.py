"""Who may read: a request must name this machine as its host, and bring the token if one is set."""

from __future__ import annotations

import hashlib
import hmac
import ipaddress
import re
import socket
from collections.abc import Iterable

from aiohttp import web

#: Nobody can register a name under these, so no outside page can point one at this machine.
_PRIVATE_DOMAINS = ("local", "lan", "home", "home.arpa", "internal", "localdomain")
_HOST = re.compile(r"(?:\[(?P<ipv6>[0-9a-f:.]+)\]|(?P<name>[a-z0-9_.-]+?)\.?)(?::[0-9]*)?")
_COOKIE_LIFE_S = 365 * 86_400


class Access:
    def __init__(self, hosts: Iterable[str], token: str | None) -> None:
        own = socket.gethostname().lower()
        short = own.partition(".")[0]
        self._names = {"localhost", own, short, *(f"{short}.{each}" for each in _PRIVATE_DOMAINS)}
        self._names |= {host.lower().removesuffix(".") for host in hosts}
        self._digest = _digest(token) if token else None

    def knows_host(self, header: str | None) -> bool:
        """Against DNS rebinding, in which a foreign page has its own name resolve to us. An address cannot rebind."""
        if header is None:  # HTTP/1.0, which no browser speaks
            return True
        found = _HOST.fullmatch(header.lower())
        if found is None:
            return False
        try:
            ipaddress.ip_address(found["ipv6"] or found["name"])
        except ValueError:
            return found["name"] in self._names
        return True

    def admits(self, request: web.Request) -> bool:
        if self._digest is None:
            return True
        scheme, _, credentials = request.headers.get("Authorization", "").partition(" ")
        typed = request.query.get("token", "")
        offered = (
            _digest(credentials.strip() if scheme.lower() == "bearer" else ""),
            _digest(typed),
            _digest(typed.strip()),  # a phone adds a space to what is pasted
            request.cookies.get(_cookie_name(request), ""),
        )
        return any(each.isascii() and hmac.compare_digest(each, self._digest) for each in offered)

    def remember(self, request: web.Request, response: web.StreamResponse) -> None:
        """An admitted browser need bring the token only once. Its cookie is not the token itself."""
        if self._digest and "token" in request.query:
            response.set_cookie(
                _cookie_name(request), self._digest, max_age=_COOKIE_LIFE_S, httponly=True, samesite="Lax"
            )


def _digest(token: str) -> str:
    return hashlib.sha256(b"gpsd-lite " + token.encode(errors="replace")).hexdigest()


def _cookie_name(request: web.Request) -> str:
    """A browser shares cookies among ports, and a base and a rover may run on one machine."""
    return f"gpsd-lite-{request.get_extra_info('sockname', ('', 0))[1]}"
