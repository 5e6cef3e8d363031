"""Position, velocity and time from a u-blox receiver's raw measurements.

The names in `__all__` are the public API, and nothing else is public.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from gpsd_lite.version import __version__

if _TYPE_CHECKING:
    from gpsd_lite.api import Engine, replay
    from gpsd_lite.geometry.solve import Solution, solve
    from gpsd_lite.gnss.coordinates import (
        CLARKE1866,
        GRS80,
        WGS84,
        ecef_to_enu,
        ecef_to_geodetic,
        enu_to_ecef,
        geodetic_to_ecef,
    )
    from gpsd_lite.gnss.errors import ConfigError, GpsdLiteError, SolveError
    from gpsd_lite.gnss.fix import Fix
    from gpsd_lite.gnss.settings import Settings

__all__ = [
    "CLARKE1866",
    "GRS80",
    "WGS84",
    "ConfigError",
    "Engine",
    "Fix",
    "GpsdLiteError",
    "Settings",
    "Solution",
    "SolveError",
    "__version__",
    "ecef_to_enu",
    "ecef_to_geodetic",
    "enu_to_ecef",
    "geodetic_to_ecef",
    "replay",
    "solve",
]

# Imported on first use, so that the command line can limit numpy's threads before numpy is loaded.
_HOMES = ("gnss.errors", "gnss.coordinates", "gnss.fix", "gnss.settings", "geometry.solve", "api")


def __getattr__(name: str) -> object:
    if name in __all__:
        for home in _HOMES:
            if hasattr(module := _import_module(f"{__name__}.{home}"), name):
                return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
