"""Where bytes come from: the receiver, and a base station."""
