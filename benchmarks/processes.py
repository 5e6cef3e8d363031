"""What a running process has cost so far, from /proc."""

import contextlib
import re
import tempfile
from pathlib import Path


def memory_mb(pid, field="VmRSS"):
    """Resident now, or with "VmHWM" at its peak."""
    return int(re.search(rf"{field}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) * 1024 / 1e6


def cpu_s(pid):
    """Of its main thread, to the nanosecond."""
    return int(Path(f"/proc/{pid}/schedstat").read_text().split()[0]) / 1e9


def written_mb(pid):
    """To the disk, in whole pages, without the file system's own journal."""
    return int(re.search(r"^write_bytes: (\d+)", Path(f"/proc/{pid}/io").read_text(), re.MULTILINE)[1]) / 1e6


@contextlib.contextmanager
def scratch():
    with tempfile.TemporaryDirectory() as name:
        yield Path(name)


def verdict(label, value, unit, limit):
    """Prints one figure beside its limit, and says whether it is missed."""
    print(f"{label:68}{value:9.2f} {unit:3} (at most {limit:g}){'' if value <= limit else '  MISSED'}", flush=True)
    return value > limit
