"""What the readers of precise products have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import lru_cache
from typing import ClassVar

from gpsd_lite.corrections.products import Products
from gpsd_lite.gnss.constants import LIGHT_MPS
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.satellites import USABLE_SYSTEMS, parse_satellite
from gpsd_lite.gnss.time import ORIGIN
from gpsd_lite.inputs.rinex.text import calendar_time

_LETTERS = {system.letter for system in USABLE_SYSTEMS.values()}
_GPS_TIME = (b"GPS", b"GAL", b"QZS", b"ccc", b"")  # the last two leave it unsaid
_MAX_CLOCK_S = 0.1  # Galileo's broadcast clock can reach 0.0625 s


class ProductReader(ABC):
    FIRST_LINE: ClassVar[bytes]  # a pattern
    CONTENT: ClassVar[str]

    def __init__(self, products: Products) -> None:
        self.records = 0
        self._products = products

    @abstractmethod
    def read(self, line: bytes) -> None:
        """Raises ValueError or IndexError for a damaged line, and MalformedError if the whole file is of no use."""

    @abstractmethod
    def is_cut(self, unfinished_line: bytes) -> bool:
        """Asked at the end of the file."""


@lru_cache(maxsize=256)
def satellite_of(name: bytes) -> int | None:
    """None for a system that we do not use. Old files leave out GPS's letter."""
    letter = name[:1].decode().strip() or "G"
    return parse_satellite(letter + name[1:].decode()) if letter in _LETTERS else None


@lru_cache(maxsize=2)
def calendar_seconds(text: bytes) -> float:
    return calendar_time(text) - ORIGIN


def clock_m(seconds: float) -> float:
    if not abs(seconds) < _MAX_CLOCK_S:
        raise ValueError("an impossible clock")
    return LIGHT_MPS * seconds


def check_time_system(name: bytes) -> None:
    if name.strip() not in _GPS_TIME:
        raise MalformedError(f"its times are in {name.strip().decode('ascii', 'replace')!r}, not in GPS time")
