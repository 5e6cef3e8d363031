"""`gpsd-lite run`: the daemon."""

from __future__ import annotations

import argparse
import dataclasses
import logging

from gpsd_lite.cli.log import daemon_log
from gpsd_lite.cli.options import add_config_arguments, load_config
from gpsd_lite.config.addresses import is_recording
from gpsd_lite.config.table import KEYS, Config
from gpsd_lite.storage.navigation_files import navigation_files
from gpsd_lite.storage.recording import Recording
from gpsd_lite.storage.state import default_state_dir

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [--config FILE] [--set KEY=VALUE] [FLAG ...]"  # all flags would fill a screen
    add_config_arguments(parser, KEYS)


def run(args: argparse.Namespace) -> int:
    config = load_config(args, live=True)
    with daemon_log():
        _serve(config)
    return 0


def _serve(config: Config) -> None:
    from gpsd_lite.service.daemon import serve

    if config.static_problem:
        log.warning(config.static_problem)
    if is_recording(config.source):
        from gpsd_lite.service.sources.playback import RecordingSource

        recording = Recording(config.source)
        beside = [each.path for each in navigation_files((), recording) if each.path]
        config = dataclasses.replace(config, nav=config.nav or beside)
        if config.chrony or config.shm is not None:
            log.warning("the clock is being fed the time of a recording, which is not the present")
        serve(config, RecordingSource(recording, recording.name, config.speed))
    else:
        from gpsd_lite.service.sources.live import LiveSource

        # Only a live receiver gets a store by default: a recording's old ephemerides would crowd out today's.
        serve(dataclasses.replace(config, state_dir=config.state_dir or default_state_dir()), LiveSource(config))
