"""A base station and a rover: DGPS, the carrier-phase baseline and the integer search."""
