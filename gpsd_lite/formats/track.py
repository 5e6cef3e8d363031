"""What the formats for maps share."""

from __future__ import annotations

from gpsd_lite.gnss.fix import Fix, Mode, Quality

#: Red, green and blue in hexadecimal. Colour-blind readers can tell these four of Okabe and Ito's apart.
COLOURS = {Quality.RTK_FIXED: "009e73", Quality.RTK_FLOAT: "f0e442", Quality.DGPS: "0072b2", Quality.SINGLE: "d55e00"}


def is_located(fix: Fix) -> bool:
    """A fix of time alone has the position that it was given, which is no part of a track."""
    return fix.mode in (Mode.TWO_D, Mode.THREE_D)


def xml_time(fix: Fix) -> str:
    """XML has no leap second: it repeats the one before, as Unix does."""
    assert fix.time
    return fix.time.replace(":60.", ":59.")
