"""Where things are: listening addresses, URLs and sources, as users write them."""

from __future__ import annotations

import os
import re
import stat
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TypeGuard
from urllib.parse import unquote, urlsplit

from gpsd_lite.config import values
from gpsd_lite.gnss.settings import CORRECTION_WORDS

LOOPBACK = "127.0.0.1"
AUTO = "auto"
_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883, "ntrip": 2101, "ntrips": 443}
_MAX_SOCKET_PATH_BYTES = 107  # sun_path


class HostPort(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


@dataclass(frozen=True)
class Url:
    """Neither its str nor its repr shows the login."""

    scheme: str
    address: HostPort
    path: str = ""  # without the leading slash
    user: str | None = field(default=None, repr=False)
    password: str | None = field(default=None, repr=False)

    @property
    def tls(self) -> bool:
        return self.scheme in ("mqtts", "ntrips")

    def __str__(self) -> str:
        return f"{self.scheme}://{self.address}" + (f"/{self.path}" if self.path else "")


def host_port(value: object) -> HostPort:
    """A port alone is on loopback."""
    host, _, port = values.text(str(value)).strip().rpartition(":")
    if not (port.isascii() and port.isdigit() and int(port) < 65536) or "/" in host:
        raise ValueError("HOST:PORT, with a port up to 65535")
    return HostPort(_host(host.strip("[]") or LOOPBACK), int(port))


def socket_path(value: object) -> Path:
    path = values.path(value)
    if len(os.fsencode(path)) > _MAX_SOCKET_PATH_BYTES:
        raise ValueError(f"a socket's path of at most {_MAX_SOCKET_PATH_BYTES} bytes")
    return path


def listeners(value: object) -> tuple[HostPort | Path, ...]:
    found = [str(item) for each in values.items(value) for item in values.items(each) if item != "off"]
    return tuple(dict.fromkeys(socket_path(item) if _is_path(item) else host_port(item) for item in found))


def broker(value: object) -> Url:
    url = _url(values.text(value), ("mqtt", "mqtts"))
    if url.path:
        raise ValueError("mqtt://HOST[:PORT] without a topic (--name chooses that)")
    return url


def source(value: object) -> Url | Path | str:
    """AUTO, a TCP server, or the path of a port or a recording."""
    if values.word(value) == AUTO:
        return AUTO
    return _url(given, ("tcp",)) if "://" in (given := values.text(value)) else _file_or_device(given)


def base(value: object) -> Url | Path:
    if "://" not in (given := values.text(value)):
        return _file_or_device(given)
    url = _url(given, ("tcp", "ntrip", "ntrips", "mqtt", "mqtts"))
    if url.scheme.startswith("mqtt") and (not url.path or set(url.path) & set("#+")):
        raise ValueError("a URL with one base's topic, such as mqtt://HOST/gpsd-lite/NAME/base")
    return url


def destinations(*schemes: str) -> Callable[[object], tuple[Url | Path, ...]]:
    """Reads one place for a stream to go, or an array of them: URLs with these schemes, and serial devices."""

    def read_one(given: str) -> Url | Path:
        scheme, is_url, rest = given.strip().partition("://")
        if not is_url:
            if is_recording(path := _file_or_device(given)) and os.path.lexists(path):
                raise ValueError("a URL or a serial device, rather than a file")
            return path
        if scheme.lower() == "tcp":  # we listen there, so the host may be left out and the port may be 0
            return Url("tcp", host_port(rest.rpartition("@")[2].rstrip("/")))
        if (url := _url(given, schemes)).scheme.startswith("ntrip") and not url.path:
            raise ValueError(f"a URL with a mount point, such as {url.scheme}://HOST/MOUNT")
        return url

    def read(value: object) -> tuple[Url | Path, ...]:
        given = [values.text(each) for each in (value if isinstance(value, list) else [value])]
        return tuple(dict.fromkeys(read_one(each) for each in given if each not in ("", "off")))

    return read


def corrections(value: object) -> tuple[str | Url | Path, ...]:
    """Words for what the receiver hears, and sources as for a base. A comma may be part of a file's name."""
    found: list[str | Url | Path] = []
    for each in value if isinstance(value, list) else [value]:
        words = values.words("off" if each is False else each)
        if set(words) <= set(CORRECTION_WORDS):
            found += words
        elif all(map(str.isalpha, words)) and not os.path.lexists(str(each)):
            raise ValueError(f"some of {', '.join(CORRECTION_WORDS)}, a URL, or a file or directory that exists")
        else:
            found.append(base(each))
    return tuple(dict.fromkeys(found))


def is_recording(given: object) -> TypeGuard[Path]:
    """As opposed to a URL or a serial device, which may be absent, or in a directory that is closed to us."""
    if not isinstance(given, Path):
        return False
    try:
        return not stat.S_ISCHR(given.stat().st_mode)
    except OSError:
        return not (os.path.islink(given) or given.parts[:2] == ("/", "dev"))  # noqa: PTH114


def _file_or_device(given: str) -> Path:
    if re.fullmatch(r"[\w.-]+:\d+", given) and not os.path.lexists(given):
        raise ValueError(f"a URL, such as tcp://{given}")
    if re.fullmatch(r"[^/]*:.*@[^@]+|[\w.-]+:\d+/[^/]*", given) and not os.path.lexists(given):
        raise ValueError("a URL with its scheme (did you mean ntrip://...?)")
    return values.path(given)


def _is_path(item: str) -> bool:
    return "://" not in item and ("/" in item or item.endswith((".sock", ".socket")))


def _host(name: str) -> str:
    try:
        name.encode("idna")
    except UnicodeError:
        raise ValueError("an address with a valid host name") from None
    return name


def _url(given: str, schemes: Collection[str]) -> Url:
    scheme, _, rest = given.strip().partition("://")
    if (scheme := scheme.lower()) not in schemes:
        raise ValueError("a URL that starts with " + " or ".join(f"{each}://" for each in schemes))
    # The login is split off first, so that a password may hold /, # or ? as it was issued.
    login, _, rest = rest.rpartition("@")
    user, colon, password = login.partition(":")
    authority, _, path = rest.partition("/")
    try:
        parts = urlsplit(f"//{authority}")
        host, port = parts.hostname, _DEFAULT_PORTS.get(scheme) if parts.port is None else parts.port
    except ValueError:
        host = port = None
    if not host or not port:
        raise ValueError(f"{scheme}://HOST:PORT, with a port from 1 to 65535")
    address = HostPort(_host(host), port)
    return Url(scheme, address, values.text(unquote(path)), unquote(user) or None, unquote(password) if colon else None)
