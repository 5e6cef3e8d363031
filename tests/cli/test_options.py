import argparse
import dataclasses
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpsd_lite.cli.options import add_config_arguments, load_config
from gpsd_lite.config.addresses import HostPort
from gpsd_lite.config.files import read_secret, with_password
from gpsd_lite.config.table import KEYS, Config, make_config, read_values
from gpsd_lite.gnss.errors import ConfigError
from gpsd_lite.gnss.settings import Settings
from tests.support import ROOT

EXAMPLE = ROOT / "config" / "gpsd-lite.toml"


def load(*words, live=True):
    parser = argparse.ArgumentParser()
    add_config_arguments(parser, KEYS)
    return load_config(parser.parse_args(list(map(str, words))), live=live)


@pytest.fixture
def file(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "config.toml").write_bytes(text.encode(encoding))
        return tmp_path / "config.toml"

    return write


def test_the_defaults_are_the_engines():
    assert load().settings == Settings()
    assert {field.name for field in dataclasses.fields(Settings)} <= set(KEYS)


def test_flags_beat_set_which_beats_the_file(file):
    path = file('height = 1\nspeed = 1\nrate = 1\nstatic = true\nmqtt = "mqtt://a"')
    config = load("--height", 3, "--set", "height=2", "--set", "speed=2", "--no-static", "--mqtt=", "--config", path)
    assert (config.height, config.speed, config.rate, config.static, config.mqtt) == (3, 2, 1, False, None)


def test_the_three_ways_agree(file):
    path = file(
        'systems = ["gps", "qzss"]\nbase-position = [-1, 2, 3.5]\nlisten = ["[::1]:1", "/s"]\ndate = 2018-07-14'
    )
    flags = "--systems gps,QZSS --base-position=-1,2,3.5 --listen [::1]:1 --listen /s --date 2018-07-14".split()  # noqa: SIM905
    sets = ['systems=["gps","qzss"]', "base_position=-1,2,3.5", "listen=[::1]:1,/s", "date=2018-07-14"]
    assert load("--config", path) == load(*flags) == load(*(f"--set={each}" for each in sets))
    assert load(*flags).listen[0] == HostPort("::1", 1)


def test_the_example_changes_nothing_and_shows_every_key(file):
    assert load("--config", EXAMPLE) == Config()
    uncommented = re.sub(r"(?m)^#(\w+ = )", r"\1", EXAMPLE.read_text())
    assert set(re.findall(r"(?m)^(\w+) = ", uncommented)) == set(KEYS)
    assert load("--config", file(uncommented)).name == "mast"


def test_every_key_is_documented():
    page = (ROOT / "docs" / "configuration.md").read_text()
    assert [name for name in KEYS if f"`{name}`" not in page] == []


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_file_saved_on_windows_just_works(file, encoding):
    config = load("--config", file('# Küche\r\nname = "Küche"\r\nrate = 5\r\n', encoding))
    assert (config.name, config.rate) == ("Küche", 5)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sytems = 1", "did you mean systems?"),
        ("[mqtt]\ninterval = 1", "did you mean mqtt_interval?"),
        ("source = /dev/ttyACM0", "line 1"),
        ("speed = true", "speed must be a number"),
        ("speed = nan", "speed must be a number"),
        ("speed = 0", "speed must be between"),
        ("name = 5", "name must be text"),
        ('name = "a\\nb"', "control characters"),
        ("position = [1, 2]", "three numbers"),
        ('solver = "kalman"', "choose from filter"),
        ('listen = "localhost:99999"', "HOST:PORT"),
        ('mqtt = "http://a"', "mqtt:// or mqtts://"),
        ('base = "mqtt://a/#"', "one base's topic"),
        ('source = "mast.local:5000"', "such as tcp://mast.local:5000"),
        ('base = "caster.example:2101/M"', "did you mean ntrip://"),
        ("rate\xa0= 5", "U+00A0 NO-BREAK SPACE"),
        ("name = \u201cmast\u201d", "U+201C LEFT DOUBLE QUOTATION MARK"),
        ('name = "the\xa0mast"', "U+00A0 NO-BREAK SPACE"),
        ("publish_base = true", "needs a broker"),
    ],
)
def test_a_mistake_is_named(file, text, expected):
    with pytest.raises(ConfigError, match=re.escape(expected)):
        load("--config", file(text))


def test_a_name_may_hold_a_joined_emoji(file):
    assert load("--config", file('name = "👩\u200d🌾"')).name == "👩\u200d🌾"


@pytest.mark.parametrize("given", ["me:secret@host:2101/M", "me:secret@host/M", ":secret@host", "me:a@secret/b@host/M"])
def test_a_base_without_its_scheme_never_shows_the_password(given):
    with pytest.raises(ConfigError, match="did you mean ntrip://") as error:
        load("--base", given)
    assert "secret" not in str(error.value)


@pytest.mark.parametrize("off", ['"off"', '"Off"', "false"])
def test_off_turns_a_thing_off_instead_of_naming_it(file, off):
    names = ("listen", "base", "http", "chrony", "record", "mqtt", "owntracks")
    assert load("--config", file("".join(f"{name} = {off}\n" for name in names))) == Config(listen=())


def test_other_spellings_that_people_use():
    assert load("--source", "AUTO") == Config()
    assert load("--listen", "1,2", "--listen", "3").listen == tuple(HostPort("127.0.0.1", port) for port in (1, 2, 3))


def test_a_code_page_is_not_guessed(file):
    with pytest.raises(ConfigError, match=r"line 2.*save it as UTF-8"):
        load("--config", file('rate = 1\nname = "Küche"', "cp1252"))


@pytest.mark.parametrize("url", ["mqtt://me:hunter2@host:port", "mqt://me:hunter2@host", "me:hunter2@host"])
def test_a_complaint_never_shows_the_password(url):
    with pytest.raises(ConfigError) as caught:
        load("--mqtt", url)
    assert "hunter2" not in str(caught.value)


def test_a_password_is_taken_as_issued_or_percent_encoded():
    for written in ("a/b#c@d", "a%2Fb%23c%40d"):
        url = load("--base", f"ntrip://me@example.org:{written}@caster/MOUNT").base
        assert (url.user, url.password, str(url)) == ("me@example.org", "a/b#c@d", "ntrip://caster:2101/MOUNT")
        assert "a/b" not in repr(url)


def test_a_password_comes_from_a_file_or_a_credential(tmp_path, file, monkeypatch):
    url = load("--mqtt", "mqtt://me@host").mqtt
    assert with_password(url, file("pass word\r\n", "utf-8-sig"), "mqtt-password").password == "pass word"
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    (tmp_path / "mqtt-password").write_text("from systemd\n")
    (tmp_path / "http-token").write_text("\n")
    assert with_password(url, None, "mqtt-password").password == "from systemd"
    assert read_secret(None, "http-token") is None


def test_offline_commands_take_the_daemons_file_without_its_live_base(file):
    assert load("--config", file('base = "ntrip://caster/A"\nmqtt = "mqtt://a"'), live=False).base is None
    with pytest.raises(ConfigError, match="must be a recording"):
        load("--base", "tcp://host:1", live=False)


SCALARS = st.one_of(
    st.text(),
    st.floats(),
    st.integers(),
    st.booleans(),
    st.from_regex(r"(mqtt|tcp|ntrip)://[a-c:@/\[\]%.0-9]{0,12}", fullmatch=True),
)


@given(SCALARS | st.lists(SCALARS, max_size=4))
def test_any_value_is_taken_or_refused_in_one_line(value):
    for name in KEYS:
        try:
            make_config(**read_values({name: value}))
        except ConfigError as error:
            assert "\n" not in str(error)


@pytest.mark.parametrize("mistake", ["sbsa", "sbas,hsa", "on"])
def test_a_word_for_corrections_is_a_file_only_if_there_is_one(mistake, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ConfigError, match=f"corrections must be some of auto, off, sbas, has, .* not '{mistake}'"):
        load("--corrections", mistake)
    (tmp_path / mistake).mkdir()
    assert [str(path) for path in load("--corrections", mistake).correction_files] == [mistake]


def test_a_command_can_say_what_a_key_means_to_it():
    parser = argparse.ArgumentParser()
    add_config_arguments(parser, ("position", "height"), position="the place to plan for")
    text = " ".join(parser.format_help().split())
    assert "the place to plan for" in text and KEYS["height"].help in text and KEYS["position"].help not in text
