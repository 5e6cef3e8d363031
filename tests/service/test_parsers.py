"""Nonsense for the parsers of the service that their own tests try only with chosen inputs."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpsd_lite.config.files import read_config_file
from gpsd_lite.gnss.errors import ConfigError
from tests.service.sources.test_ntrip import TABLE, talk

REPLY_PIECES = [
    *(b"HTTP/1.1 200 OK", b"HTTP/1.0 ", b"ICY 200", b"SOURCETABLE", b"404", b"999", b"\r\n", b"\n", b"\r\n\r\n"),
    *(b"Transfer-Encoding: chunked", b"Content-Type: text/html", b"STR;", b";", b"FFFFFFFF", b"\x1b[2J", TABLE),
]
CONFIG_PIECES = [
    *(b"rate", b"source", b"position", b"date", b"systems", b" = ", b"\n", b"[", b"]", b"{", b"}", b",", b'"', b"."),
    *(b"1", b"nan", b"2026-06-01", b"T03:00:00", b"9" * 400, b"\\u0000", b"\\n", b"\xff\xfe", b"\0"),
]


def soup(pieces):
    return st.lists(st.sampled_from(pieces) | st.binary(max_size=3), max_size=12).map(b"".join)


@given(st.sampled_from([b"", b"HTTP/1.1 200 OK\r\n"]), soup(REPLY_PIECES))
def test_any_reply_of_a_caster_ends_in_one_printable_line(start, rest):
    _, data, ending = talk(start + rest, start + rest)
    assert str(ending).isprintable() and len(data) <= len(rest)


@given(st.sampled_from([b"", b"rate = ", b"position = [", b"date = ", b'source = "']), soup(CONFIG_PIECES))
def test_any_configuration_file_is_read_or_refused_in_one_line(tmp_path_factory, start, rest):
    path = tmp_path_factory.getbasetemp() / "nonsense.toml"
    path.write_bytes(start + rest)
    try:
        read_config_file(path)
    except ConfigError as error:
        assert "\n" not in str(error)


def test_a_number_of_5000_digits_is_refused(tmp_path):
    (tmp_path / "long.toml").write_text("rate = " + "9" * 5000)
    with pytest.raises(ConfigError):
        read_config_file(tmp_path / "long.toml")
