"""A recording as one self-contained page. `history` and `chip` gather, `figures` draws, and `page` lays out."""
