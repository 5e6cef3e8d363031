"""How satellites and their systems are shown to people. Systems go by their RINEX letters."""

SYSTEM_NAMES = {"G": "GPS", "E": "Galileo", "C": "BeiDou", "R": "GLONASS", "J": "QZSS", "S": "SBAS", "I": "NavIC"}

#: Okabe and Ito's, which the colour-blind can tell apart. The dashboard's style sheet has them too.
SYSTEM_COLOURS = {
    "G": "#0072b2",
    "E": "#009e73",
    "C": "#e69f00",
    "R": "#d55e00",
    "J": "#cc79a7",
    "S": "#8a8f98",
    "I": "#56b4e9",
}

#: A satellite's `why_not`, in words.
WHY_NOT = {
    "no_ephemeris": "no ephemeris for this time has been heard",
    "unhealthy": "the satellite declares itself unhealthy",
    "below_mask": "below the elevation mask",
    "system_not_used": "its system is not in use",
    "band_missing": "not tracked on the bands in use",
    "excluded": "its range contradicts the others",
    "not_chosen": "usable, but this solver took others",
    "no_fix": "usable, but there is no fix",
}
