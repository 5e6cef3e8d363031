"""Pure physics: orbits, atmosphere, group delays and the geoid."""
