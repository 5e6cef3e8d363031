import pytest

from gpsd_lite.config.files import client_certificate, http_token
from gpsd_lite.config.table import Config
from gpsd_lite.gnss.errors import ConfigError


@pytest.fixture
def credentials(tmp_path, monkeypatch):
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    for name in ("http-token", "mqtt-cert"):
        (tmp_path / name).write_text("handed over\n")
    return tmp_path


def test_a_file_that_is_closed_to_the_service_comes_as_its_credential(credentials):
    closed = credentials / "closed"  # absent, since permissions would not stop root
    assert http_token(Config(http_token_file=closed / "http-token")) == "handed over"
    assert client_certificate(Config(mqtt_cert_file=closed / "mqtt-cert")) == credentials / "mqtt-cert"


def test_a_file_that_can_be_read_goes_first(credentials):
    (credentials / "own").mkdir()
    (credentials / "own" / "http-token").write_text("own\n")
    assert http_token(Config(http_token_file=credentials / "own" / "http-token")) == "own"


def test_a_token_that_is_missing_never_leaves_the_dashboard_open(credentials):
    with pytest.raises(ConfigError, match="cannot read"):
        http_token(Config(http_token_file=credentials / "closed" / "another"))
    (credentials / "http-token").write_text("\n")
    with pytest.raises(ConfigError, match="cannot read"):
        http_token(Config(http_token_file=credentials / "closed" / "http-token"))
