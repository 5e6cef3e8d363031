"""All that waits: sources, outputs, files, the daemon and systemd."""
