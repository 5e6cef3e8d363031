"""RINEX 2.11, 3 and 4 as messages. This module only recognises it, so that other streams import no reader."""

from __future__ import annotations

import re
from enum import Enum

#: ASCII's old end-of-file mark, which some RINEX files carry. Whoever reads a file adds it, so that a cut shows.
END_OF_FILE = b"\x1a"
SNIFF_BYTES = 256  # room for the first line, even after a byte order mark or some blank lines

_FIRST_LINE = re.compile(rb"(?:\xef\xbb\xbf)?\s*\d(?:\.\d+)? +(\w)[ -~]*?(RINEX VERSION / TYPE|CRINEX VERS)")


class RinexKind(Enum):
    OBSERVATIONS = "RINEX observations"
    NAVIGATION = "RINEX navigation"
    COMPACT = "Hatanaka-compressed RINEX"
    OTHER = "RINEX with neither observations nor navigation"


def rinex_kind(start: bytes) -> RinexKind | None:
    """Of the file that starts with these bytes; None if it is not RINEX, or its first line is not complete."""
    if not (found := _FIRST_LINE.match(start[:SNIFF_BYTES])):
        return None
    if found[2].startswith(b"C"):
        return RinexKind.COMPACT
    letter = found[1].upper()
    # Version 2 has a letter for each system's navigation file.
    return (
        RinexKind.OBSERVATIONS if letter == b"O" else RinexKind.NAVIGATION if letter in b"NGHELJ" else RinexKind.OTHER
    )
