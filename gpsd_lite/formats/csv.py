"""Fixes as a table: one row per epoch, with the JSON's values and an empty cell for what is unknown."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

from gpsd_lite.gnss.fix import Fix

#: Each column and its place in the JSON object. New columns go at the end.
#: Every cell is a number or a word of our own, so none needs quoting and none can be a spreadsheet's formula.
COLUMNS: dict[str, tuple[str | int, ...]] = {
    **{key: (key,) for key in ("time", "gps_week", "gps_tow_s", "mode", "quality")},
    **{key: (key,) for key in ("lat_deg", "lon_deg", "height_m", "altitude_msl_m")},
    **{f"ecef_{axis}_m": ("ecef_m", index) for index, axis in enumerate("xyz")},
    **{f"velocity_{axis}_mps": ("velocity_enu_mps", index) for index, axis in enumerate(("east", "north", "up"))},
    **{key: (key,) for key in ("speed_mps", "track_deg")},
    **{f"clock_{key}": ("clock", key) for key in ("bias_s", "drift")},
    **{f"satellites_{key}": ("satellites", key) for key in ("used", "tracked")},
    **{key: ("dop", key) for key in ("gdop", "pdop", "hdop", "vdop", "tdop")},
    **{f"accuracy_{key}": ("accuracy", key) for key in ("horizontal_m", "vertical_m")},
    "integrity": ("integrity", "state"),
    **{key: ("integrity", key) for key in ("excluded", "horizontal_protection_m", "vertical_protection_m")},
    **{f"baseline_{axis}_m": ("baseline", "enu_m", index) for index, axis in enumerate(("east", "north", "up"))},
    **{f"baseline_{key}": ("baseline", key) for key in ("age_s", "ratio")},
    "base_problem": ("base_problem", "reason"),
    "reason": ("reason",),
    "corrections": ("corrections",),
    **{f"baseline_{key}": ("baseline", key) for key in ("length_m", "station")},
    **{key: (key,) for key in ("heading_deg", "pitch_deg")},
    "accuracy_heading_deg": ("accuracy", "heading_deg"),
    **{f"accuracy_{key}": ("accuracy", key) for key in ("speed_mps", "time_s")},
    "warnings": ("warnings",),
}


def document(fixes: Iterable[Fix]) -> Iterator[str]:
    yield ",".join(COLUMNS) + "\n"
    for fix in fixes:
        values = fix.to_dict()
        yield ",".join(_cell(values, place) for place in COLUMNS.values()) + "\n"


def _cell(value: Any, place: tuple[str | int, ...]) -> str:
    try:
        for key in place:
            value = value[key]
    except KeyError:
        return ""
    if isinstance(value, float):
        return format(Decimal(str(value)), "f")  # the same digits, but never an exponent
    if isinstance(value, list):
        return " ".join(each["reason"] if isinstance(each, dict) else each for each in value)
    return str(value)
