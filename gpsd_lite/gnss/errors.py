"""Failures that are the input's fault, each with a message fit to show a user."""


class GpsdLiteError(Exception):
    """Something could not be done. The message names the cause; the command line exits with status 1."""


class ConfigError(GpsdLiteError, ValueError):
    """A wrong argument or setting. The command line exits with status 2."""


class SolveError(GpsdLiteError, ValueError):
    """The ranges determine no position: too few satellites, or degenerate geometry."""


class MalformedError(GpsdLiteError, ValueError):
    """A message fails its own check or holds nonsense. The engine counts these and goes on."""
