"""Readers of configuration values. Each takes a flag's text or a TOML value; its ValueError says what it wants."""

from __future__ import annotations

import datetime as dt
import math
import re
from collections.abc import Callable, Iterable
from pathlib import Path

_JOINERS = "\u200c\u200d"  # invisible, but part of many an emoji, and of Persian and Indic spelling
_TRUTHS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


def text(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError("text in quotes")
    if odd := next((letter for letter in value if not (letter.isprintable() or letter in _JOINERS)), None):
        raise ValueError(f"text without control characters or unusual spaces, such as {character_name(odd)}")
    return value


def character_name(letter: str) -> str:
    """For one that cannot be seen, or told from another."""
    import unicodedata

    return f"U+{ord(letter):04X} {unicodedata.name(letter, '')}".strip()


def word(value: object) -> str:
    return text(value).strip().lower()


def path(value: object) -> Path:
    try:
        return Path(text(value)).expanduser()
    except RuntimeError:
        raise ValueError("a path whose ~ names a user") from None


def paths(value: object) -> tuple[Path, ...]:
    """One, or an array of them. A comma may be part of a name."""
    return tuple(path(each) for each in (value if isinstance(value, list) else [value]) if each != "")


def truth(value: object) -> bool:
    if (found := _TRUTHS.get(str(value).strip().lower())) is None:
        raise ValueError("true or false")
    return found


def number(value: object) -> float:
    try:
        if math.isfinite(found := float(str(value).replace("−", "-"))):
            return found
    except ValueError:
        pass
    raise ValueError("a number")


def between(low: float, high: float) -> Callable[[object], float]:
    def read(value: object) -> float:
        if not low <= (found := number(value)) <= high:
            raise ValueError(f"between {low:.10g} and {high:.10g}")
        return found

    return read


def whole(low: int, high: int) -> Callable[[object], int]:
    def read(value: object) -> int:
        if (found := between(low, high)(value)) % 1:
            raise ValueError("a whole number")
        return int(found)

    return read


def baud(value: object) -> int:
    return round(between(1200, 4_000_000)(value))


def items(value: object) -> list[object]:
    """A TOML array, or text with commas."""
    return value if isinstance(value, list) else [item.strip() for item in str(value).split(",")]


def words(value: object) -> tuple[str, ...]:
    return tuple(word(item) for item in items(value) if item != "")


def place(value: object) -> tuple[float, ...]:
    try:
        lat_deg, lon_deg, height_m = map(number, items(value))
    except ValueError:
        raise ValueError("three numbers, LAT,LON,H, in degrees and metres") from None
    return lat_deg, lon_deg, height_m


def day(value: object) -> dt.date:
    try:
        return dt.datetime.fromisoformat(str(value).strip()).date()
    except ValueError:
        raise ValueError("a date, YYYY-MM-DD") from None


def suggest(wrong: str, choices: Iterable[str]) -> str:
    """A clause that names the nearest choice, or nothing if none is near."""
    import difflib  # only a mistake pays for it

    spellings = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(wrong.lower(), spellings, n=1)
    return f" (did you mean {spellings[nearest[0]]}?)" if nearest else ""


def printable(value: str) -> str:
    """Text from outside, fit for a terminal or a log line."""
    return "".join(letter if letter.isprintable() else " " for letter in value)


def without_login(value: str) -> str:
    """Text that may be a URL, even a malformed one, fit for a message."""
    return re.sub(r"^(\W*\w+:/+)?.*@", r"\1", value, flags=re.DOTALL) if ":" in value else value
