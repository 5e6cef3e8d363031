"""One stream or file as messages: epochs, broadcast items and stations."""
