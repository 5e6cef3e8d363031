"""Files: the state directory and recordings."""
