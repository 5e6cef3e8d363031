"""The files a user writes for us: the configuration, and secrets kept out of it."""

from __future__ import annotations

import codecs
import dataclasses
import os
import re
from pathlib import Path
from typing import Any

from gpsd_lite.config.addresses import Url
from gpsd_lite.config.table import Config, read_values
from gpsd_lite.config.values import character_name
from gpsd_lite.gnss.errors import ConfigError

MAX_FILE_BYTES = 1 << 20  # so that a log or a device given by mistake is refused at once

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_config_file(path: Path) -> dict[str, Any]:
    import tomllib  # a replay without a file need not wait for it

    text = _read_text(path)
    try:
        given = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ConfigError(f"{path} is not valid TOML: {error}; {_toml_advice(text, str(error))}") from None
    return read_values(given, f"{path}: ")


def _toml_advice(text: str, complaint: str) -> str:
    """Web pages and word processors leave no-break spaces and curly quotes, which look like the plain ones."""
    if place := re.search(r"line (\d+), column (\d+)", complaint):
        letter = text.split("\n")[int(place[1]) - 1][int(place[2]) - 1 :][:1]
        if not letter.isascii():
            return f"there stands {character_name(letter)}: type that line anew"
    return 'a line reads key = "text" or key = 1.5'


def read_secret(path: Path | None, credential: str) -> str | None:
    """The first line of a file if one is named, else of the systemd credential of that name if there is one."""
    if path is None or _is_handed_over(path, credential):
        provided = _credential(credential)
        return (provided and _read_text(provided).partition("\n")[0]) or None
    if not (secret := _read_text(path).partition("\n")[0]):
        raise ConfigError(f"{path} is empty: its first line should be the {credential.replace('-', ' ')}")
    return secret


def with_password(url: Url, path: Path | None, credential: str) -> Url:
    """A password in the URL itself goes first."""
    if url.password is not None or (password := read_secret(path, credential)) is None:
        return url
    if path and not url.user:
        raise ConfigError(f"{path} holds a password, but {url} names no user: write {url.scheme}://USER@HOST")
    return dataclasses.replace(url, password=password) if url.user else url


def http_token(config: Config) -> str | None:
    return config.http_token or read_secret(config.http_token_file, "http-token")


def client_certificate(config: Config) -> Path | None:
    """It holds a key, so under systemd it comes as a credential."""
    path = config.mqtt_cert_file
    return _credential("mqtt-cert") if path is None or _is_handed_over(path, "mqtt-cert") else path


def _is_handed_over(path: Path, credential: str) -> bool:
    """The setting names the very file that is closed to the service, and that systemd passes as a credential."""
    return path.name == credential and not os.access(path, os.R_OK) and _credential(credential) is not None


def _credential(name: str) -> Path | None:
    """The unit passes a blank one in place of a file that is absent."""
    directory = os.environ.get("CREDENTIALS_DIRECTORY")
    if directory and (path := Path(directory, name)).exists() and _read_text(path).strip():
        return path
    return None


def _read_text(path: Path) -> str:
    """However a Windows editor saved it."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise ConfigError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise ConfigError(f"{path} is over {MAX_FILE_BYTES >> 20} MB: is it the right file?")
    unmarked = "utf-16-be" if data[:1] == b"\0" else "utf-16-le" if data[1:2] == b"\0" else "utf-8"
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), unmarked)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise ConfigError(f"{path} is not UTF-8 or UTF-16 text (line {line}): save it as UTF-8") from None
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
