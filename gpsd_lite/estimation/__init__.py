"""Mathematics alone: least squares, outlier tests, recursive filters and the integer search."""
