"""What follows a caster's "200 OK": headers, then data or a source table. Bytes in, bytes out."""

from __future__ import annotations

import re

from gpsd_lite.gnss.errors import MalformedError

MAX_HEADER_BYTES = 16_384
_MAX_SIZE_LINE = 256
_HEADER = re.compile(rb"[\w-]+:[^\n]*\n")
_UNFINISHED_HEADER = re.compile(rb"[\w-]*(:[^\n]*)?|\r")
_TABLE_TYPE = re.compile(rb"content-type:\s*(gnss/sourcetable|text/html)")
_CHUNKED = re.compile(rb"transfer-encoding:\s*chunked")
_TABLE_OPENINGS = (b"STR;", b"CAS;", b"NET;", b"ENDS")  # a row, or ENDSOURCETABLE
_OPENING_BYTES = 4


class Reply:
    """Casters differ: some send no headers or no blank line after them, and some call their table plain text."""

    def __init__(self) -> None:
        self.is_table: bool | None = None  # None until the body has begun
        self._headers = b""
        self._in_headers = True
        self._unread = b""
        self._opening = b""
        self._dechunker: Dechunker | None = None

    def feed(self, data: bytes) -> bytes:
        """The part of the body that these bytes complete."""
        if self._in_headers:
            data = self._skip_headers(self._unread + data)
        if self._dechunker:
            data = self._dechunker.feed(data)
        if self.is_table is None:
            self._opening = data = (self._opening + data).lstrip(b"\r\n")
            if len(data) < _OPENING_BYTES:
                return b""
            self.is_table = data.startswith(_TABLE_OPENINGS) or bool(_TABLE_TYPE.search(self._headers))
        return data

    def _skip_headers(self, data: bytes) -> bytes:
        """They end at a blank line, or at the first byte that cannot be part of one."""
        while header := _HEADER.match(data):
            self._headers += header[0].lower()
            data = data[header.end() :]
        if _UNFINISHED_HEADER.fullmatch(data):
            if len(self._headers) + len(data) > MAX_HEADER_BYTES:
                raise MalformedError("headers without end")
            self._unread = data
            return b""
        self._in_headers = False
        self._dechunker = Dechunker() if _CHUNKED.search(self._headers) else None
        return data  # the blank line is skipped with those that may open the body


class Dechunker:
    """HTTP's chunked transfer coding. Data is passed on as it comes, without waiting for its chunk to end."""

    def __init__(self) -> None:
        self._line = b""
        self._left = 0

    def feed(self, data: bytes) -> bytes:
        body = []
        while data:
            if self._left:
                body.append(data[: self._left])
                data, self._left = data[self._left :], self._left - len(body[-1])
                continue
            part, newline, data = data.partition(b"\n")
            self._line += part
            if len(self._line) > _MAX_SIZE_LINE:
                raise MalformedError("a chunk without a size")
            if newline:
                size, self._line = self._line.partition(b";")[0].strip(), b""
                if not re.fullmatch(rb"[0-9A-Fa-f]{0,8}", size):
                    raise MalformedError("a chunk without a size")
                self._left = int(size or b"0", 16)
        return b"".join(body)
