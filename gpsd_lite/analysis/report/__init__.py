"""A recording as one page. `history` and `chip` gather, `summary` words it, `figures` draws and `page` lays out."""
