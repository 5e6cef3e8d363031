"""How satellite systems are shown to people, by RINEX letter."""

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
