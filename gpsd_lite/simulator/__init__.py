"""A sky and a receiver, made of the same physics as the solver."""
