"""What every network link needs: retries, TLS, listening sockets and the broker."""
