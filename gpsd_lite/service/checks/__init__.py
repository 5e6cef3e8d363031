"""What `doctor` looks at. It goes through the daemon's own code, so it meets what the daemon would meet."""

from typing import NamedTuple


class Finding(NamedTuple):
    ok: bool
    subject: str
    text: str  # of a failure: the cause and the cure
