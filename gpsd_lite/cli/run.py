"""`gpsd-lite run`: the daemon."""

from __future__ import annotations

import argparse
import dataclasses
import logging
import os
import sys

from gpsd_lite.cli.options import add_config_arguments, load_config
from gpsd_lite.config.addresses import is_recording
from gpsd_lite.config.table import KEYS
from gpsd_lite.config.values import printable
from gpsd_lite.storage.recording import Recording
from gpsd_lite.storage.state import default_state_dir

_SYSLOG_WARNING, _SYSLOG_INFO = "<4>", "<6>"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_arguments(parser, KEYS)


def run(args: argparse.Namespace) -> int:
    config = load_config(args, live=True)
    start_logging()
    from gpsd_lite.service.daemon import serve

    if is_recording(config.source):
        from gpsd_lite.service.sources.playback import RecordingSource

        recording = Recording(config.source)
        if config.chrony:
            logging.getLogger(__name__).warning("chrony is being fed the time of a recording, which is not the present")
        serve(config, RecordingSource(recording, recording.name, config.speed))
    else:
        from gpsd_lite.service.sources.live import LiveSource

        # Only a live receiver gets a store by default: a recording's old ephemerides would crowd out today's.
        serve(dataclasses.replace(config, state_dir=config.state_dir or default_state_dir()), LiveSource(config))
    return 0


class _Lines(logging.Handler):
    """One line a record, to whatever standard error is at the time: the live status takes it over."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = ""
        if "JOURNAL_STREAM" in os.environ and "NOTIFY_SOCKET" in os.environ:
            prefix = _SYSLOG_WARNING if record.levelno >= logging.WARNING else _SYSLOG_INFO
        try:
            print(prefix + printable(record.getMessage()), file=sys.stderr, flush=True)
        except OSError:
            return  # a full disk or a closed terminal must not stop the fixes


def start_logging() -> None:
    """Our own messages only: what libraries would say, we say better."""
    logging.getLogger().addHandler(logging.NullHandler())
    ours = logging.getLogger("gpsd_lite")
    ours.handlers = [_Lines()]
    ours.setLevel(logging.INFO)
