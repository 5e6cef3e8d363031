"""Being a base station: its position, and the stream for its rovers."""
