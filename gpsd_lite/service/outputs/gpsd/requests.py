"""What gpsd's clients send. Many end a request with neither a semicolon nor a newline."""

from __future__ import annotations

import dataclasses
import json
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

from gpsd_lite.gnss.errors import MalformedError

MAX_REQUEST_BYTES = 1024  # gpsd documents 80
MAX_JUNK_BYTES = 65_536  # between two requests

_REQUEST = re.compile(
    rb"""\? (?P<verb> \w*+ ) [ \t]*+ (?: = [ \t]*+ )?+
    (?P<argument>
        \{ (?: [^"}\r\n]++ | " (?: [^"\\\r\n] | \\[^\r\n] )*+ " )*+ \}  # an object is complete at its brace,
      | \{ [^\r\n]*+ (?= [\r\n] )                                      # a broken one at the end of its line,
      | (?! \{ ) [^;?\r\n]*+ (?= [;?\r\n] )                            # and anything else at a terminator
    )""",
    re.VERBOSE,
)


class Request(NamedTuple):
    verb: str
    argument: str  # JSON, or empty


@dataclass(frozen=True)
class Watch:
    """In the order of gpsd's echo."""

    enable: bool = False
    json: bool = False
    nmea: bool = False
    raw: int = 0
    scaled: bool = False
    timing: bool = False
    split24: bool = False
    pps: bool = False
    device: str | None = None

    def changed_by(self, argument: str) -> Watch:
        """`json`, `nmea` and `raw` are kept unless named. Raises MalformedError."""
        try:
            given: dict[str, Any] = json.loads(argument)
        except (ValueError, RecursionError):
            raise MalformedError("its argument is not JSON") from None
        if not isinstance(given, dict):
            raise MalformedError("its argument is not an object")
        settings = dataclasses.asdict(Watch(enable=True, json=self.json, nmea=self.nmea, raw=self.raw))
        for key, old in settings.items():
            new = given.get(key, old)
            if key in given and not (isinstance(new, str) if key == "device" else new in (0, 1, 2)):
                raise MalformedError(f"{key} has a wrong value")
            settings[key] = new if key == "device" else type(old)(new)
        return Watch(**settings)


class RequestReader:
    def __init__(self) -> None:
        self._unfinished = b""
        self._junk_bytes = 0

    def feed(self, data: bytes) -> list[Request]:
        """Raises MalformedError past a limit; the client is then beyond help."""
        buffer, at, requests = self._unfinished + data, 0, []
        while (start := buffer.find(b"?", at)) >= 0 and (
            found := _REQUEST.match(buffer, start, start + MAX_REQUEST_BYTES)
        ):
            requests.append(Request(found["verb"].decode(), found["argument"].decode(errors="replace")))
            at, self._junk_bytes = found.end(), 0
        self._unfinished = buffer[start:] if start >= 0 else b""
        self._junk_bytes += len(buffer) - at - len(self._unfinished)
        if len(self._unfinished) >= MAX_REQUEST_BYTES:
            raise MalformedError(f"a request may have {MAX_REQUEST_BYTES} bytes at most")
        if self._junk_bytes > MAX_JUNK_BYTES:
            raise MalformedError(f"{MAX_JUNK_BYTES} bytes came without a request")
        return requests
