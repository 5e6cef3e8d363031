"""The height of mean sea level above the WGS 84 ellipsoid, by EGM96 (NGA and NASA, public domain).

`tools/make_geoid.py` derives the grid: 16-bit centimetres every 15′, in rows from the south pole and from 180° west.
"""

import struct
from functools import cache
from pathlib import Path

_PER_DEGREE = 4
_ROWS, _COLUMNS = 721, 1441
_NEIGHBOURS = struct.Struct("<2h")


@cache
def _grid() -> bytes:
    return Path(__file__).with_name("egm96_15.bin").read_bytes()


def undulation_m(lat_deg: float, lon_deg: float) -> float:
    """Bilinear in the grid. Height above sea level is ellipsoidal height minus this."""
    y, x = (lat_deg + 90) * _PER_DEGREE, (lon_deg + 180) % 360 * _PER_DEGREE
    row, column = min(int(y), _ROWS - 2), min(int(x), _COLUMNS - 2)
    north, east = y - row, x - column
    at = 2 * (row * _COLUMNS + column)
    south_west, south_east = _NEIGHBOURS.unpack_from(_grid(), at)
    north_west, north_east = _NEIGHBOURS.unpack_from(_grid(), at + 2 * _COLUMNS)
    south_cm: float = south_west + (south_east - south_west) * east
    north_cm: float = north_west + (north_east - north_west) * east
    return (south_cm + (north_cm - south_cm) * north) / 100
