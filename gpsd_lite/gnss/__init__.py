"""The vocabulary: time, satellites and signals, coordinates, epochs, ephemerides and fixes."""
