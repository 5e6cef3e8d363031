"""The papers' closed forms, and the public `solve`."""
