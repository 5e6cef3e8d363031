"""Physics: orbits, clocks, ionosphere, troposphere and geoid, and the ranges they predict."""
