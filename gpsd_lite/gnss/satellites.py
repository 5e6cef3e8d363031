"""Satellite systems, and satellites as small integers that index arrays."""

from enum import IntEnum


class System(IntEnum):
    """Numbered as u-blox and gpsd number them."""

    GPS = 0
    SBAS = 1
    GALILEO = 2
    BEIDOU = 3
    QZSS = 5
    GLONASS = 6
    NAVIC = 7

    @property
    def letter(self) -> str:
        """As in RINEX."""
        return _LETTERS[self]


_LETTERS = "GSEC?JRI"
_SYSTEMS = {int(system): system for system in System}

#: The systems whose orbits we decode, by the names users give them.
USABLE_SYSTEMS = {
    system.name.lower(): system for system in (System.GPS, System.QZSS, System.GALILEO, System.BEIDOU, System.GLONASS)
}

PER_SYSTEM = 64
SATELLITE_SLOTS = 8 * PER_SYSTEM  # the length of an array indexed by satellite
SBAS_FIRST_PRN = 100  # RINEX, and we, number SBAS satellites from here


def satellite_id(system: int, number: int) -> int:
    """`number` is the one in the RINEX name, 1 to 63."""
    return system * PER_SYSTEM + number


def system_of(satellite: int) -> System:
    return _SYSTEMS[satellite // PER_SYSTEM]


def time_system_of(satellite: int) -> int:
    """The system whose time it keeps. QZSS keeps GPS's."""
    system = satellite // PER_SYSTEM
    return System.GPS if system == System.QZSS else system


def number_of(satellite: int) -> int:
    return satellite % PER_SYSTEM


def satellite_name(satellite: int) -> str:
    """As in RINEX: G07, E11, C05."""
    return f"{_LETTERS[satellite // PER_SYSTEM]}{satellite % PER_SYSTEM:02d}"


def parse_satellite(name: str) -> int:
    """The inverse of `satellite_name`; raises ValueError."""
    number = int(name[1:])
    if not 0 < number < PER_SYSTEM:
        raise ValueError(f"no satellite is called {name!r}")
    return satellite_id(System(_LETTERS.index(name[0])), number)


def is_beidou_geo(satellite: int) -> bool:
    return satellite // PER_SYSTEM == System.BEIDOU and not 5 < number_of(satellite) < 59
