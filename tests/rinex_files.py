"""Small RINEX files for tests: our own conversion of a simulated log, and files written line by line."""

import functools
import tempfile
from pathlib import Path

from gpsd_lite.cli.main import main
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.inputs.rinex import END_OF_FILE
from gpsd_lite.inputs.stream import Stream
from gpsd_lite.navigation.store import Store
from tests.views import simulated_log


@functools.cache
def converted(*flags):
    """The observation file and the navigation file, as bytes."""
    with tempfile.TemporaryDirectory() as name:
        obs, nav = Path(name, "obs"), Path(name, "nav")
        assert main(["rinex", str(simulated_log(Path(name))), "--obs", str(obs), "--nav", str(nav), *flags]) == 0
        return obs.read_bytes(), nav.read_bytes()


def written(folder, obs_name="sky.obs", nav_name="sky.nav"):
    paths = folder / obs_name, folder / nav_name
    for path, data in zip(paths, converted(), strict=True):
        path.write_bytes(data)
    return paths


def label(content, name):
    return f"{content:<60}{name}"


def header(version, *lines, kind="OBSERVATION DATA", system="M"):
    first = label(f"{version:9.2f}{'':11}{kind:<20}{system}", "RINEX VERSION / TYPE")
    return [first, *lines, label("", "END OF HEADER")]


def cells(*values):
    """A value is a number, None, or a number and its loss-of-lock indicator."""
    pairs = (value if isinstance(value, tuple) else (value, " ") for value in values)
    return "".join(" " * 16 if value is None else f"{value:14.3f}{flag} " for value, flag in pairs).rstrip()


def epoch_line(second, count, flag=0):
    return f"> 2024 03 09 12 {second // 60:02d}{second % 60:11.7f}  {flag}{count:3d}"


def text(lines):
    return "".join(f"{line}\n" for line in lines).encode()


def messages(data, store=None, step=None):
    stream, data = Stream(store or Store()), data + END_OF_FILE
    step = step or len(data)
    return [message for at in range(0, len(data), step) for message in stream.feed(data[at : at + step])]


def epochs(data, store=None, step=None):
    return [message for message in messages(data, store, step) if isinstance(message, Epoch)]
