"""Runs as root inside the virtual machine, and nowhere else: it follows the manual, and checks each outcome."""

import base64
import contextlib
import json
import os
import re
import socket
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

HERE = Path("/srv/check")
SETTINGS = Path("/etc/gpsd-lite")
STATE = Path("/var/lib/gpsd-lite")
PATIENCE_S = 240
SECRET = "hunter2"
EARLIER_SETTINGS = 'source = "/dev/ttyUSB0"\nname = "mast"\nrecord = "/var/lib/gpsd-lite/raw"\n'
EVERY_OUTPUT = """
http = "127.0.0.1:8947"
http_token_file = "/etc/gpsd-lite/http-token"
mqtt = "mqtt://me@127.0.0.1"
chrony = "/run/chrony.gpsd-lite.sock"
shm = 2
nmea = ["tcp://127.0.0.1:10110", "udp://127.0.0.1:10111", "/dev/ttyS1"]
caster = "127.0.0.1:2101"
rtcm = "ntrip://me@127.0.0.1:2102/UP"
survey = 5
"""
REFCLOCKS = """refclock SOCK /run/chrony.gpsd-lite.sock refid GNSS poll 2 noselect
refclock SHM 2:perm=0666 refid SHM poll 2 noselect
"""
LOGIN = base64.b64encode(f"me:{SECRET}".encode())
SUBSCRIBE = f"mosquitto_sub -h 127.0.0.1 -u me -P {SECRET} -q 1 -t gpsd-lite/mast"
failures = []


def sh(command):
    done = subprocess.run(command, shell=True, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    return done.stdout


def do(command):
    print(f"$ {command}")
    subprocess.run(command, shell=True, check=True)


def check(what, holds):
    deadline = time.monotonic() + PATIENCE_S
    while time.monotonic() < deadline:
        with contextlib.suppress(OSError, ValueError, KeyError):
            if holds():
                return print(f"ok    {what} (at {time.monotonic():.0f} s)")
        time.sleep(2)
    failures.append(what)
    return print(f"FAIL  {what}\n{sh('journalctl -n 25 -o cat -u gpsd-lite')}")


def hears(connection, wanted, request=b""):
    with connection:
        connection.settimeout(20)
        if request:
            connection.sendall(request)
        heard = b""
        while wanted not in heard and len(heard) < 30_000 and (data := connection.recv(4096)):
            heard += data
        return wanted in heard


def connect(port):
    return socket.create_connection(("127.0.0.1", port))


def has_fix():
    return hears(connect(2947), b'"mode":3', b'?WATCH={"json":true};\n')


def latest_fix():
    with urllib.request.urlopen(f"http://127.0.0.1:8947/api/fix?token={SECRET}", timeout=20) as reply:
        return json.load(reply)


def is_active(unit):
    return sh(f"systemctl is-active {unit}").strip() == "active"


def install_and_upgrade():
    check("gpsd holds its port at first", lambda: is_active("gpsd.socket"))
    SETTINGS.mkdir()
    (SETTINGS / "gpsd-lite.toml").write_text(EARLIER_SETTINGS)
    do(f"{HERE}/earlier/scripts/install")
    check("the earlier release gives a fix", has_fix)
    check("and saves its ephemerides", (STATE / "ephemerides.json").exists)
    do(f"{HERE}/present/scripts/install")
    check("the upgrade gives a fix", has_fix)
    check("the settings are kept", lambda: (SETTINGS / "gpsd-lite.toml").read_text() == EARLIER_SETTINGS)
    check("the recording goes on beside the earlier one", lambda: len(list((STATE / "raw").iterdir())) == 2)
    check("no state is set aside", lambda: not list(STATE.glob("*unreadable*")))


def every_output():
    for name in ("http-token", "mqtt-password", "caster-password", "rtcm-password"):
        (SETTINGS / name).write_text(SECRET + "\n")
        (SETTINGS / name).chmod(0o600)
    (SETTINGS / "gpsd-lite.toml").write_text(EARLIER_SETTINGS + EVERY_OUTPUT)
    Path("/etc/mosquitto/conf.d/login.conf").write_text("password_file /etc/mosquitto/users\n")
    Path("/etc/chrony/conf.d/gpsd-lite.conf").write_text(REFCLOCKS)
    drop_in = "/etc/systemd/system/chrony.service.d/gpsd-lite.conf"
    do(f"install -D -m 644 {HERE}/present/systemd/chrony-socket.conf {drop_in}")
    do(f"mosquitto_passwd -b -c /etc/mosquitto/users me {SECRET} && chown mosquitto /etc/mosquitto/users")
    do("systemctl daemon-reload && systemctl restart mosquitto chrony gpsd-lite")

    def udp():
        listener = socket.socket(type=socket.SOCK_DGRAM)
        listener.bind(("127.0.0.1", 10111))
        return hears(listener, b"GGA,")

    def upload():
        with socket.create_server(("127.0.0.1", 2102)) as caster:
            caster.settimeout(20)
            return hears(caster.accept()[0], LOGIN)

    def serial_bytes():
        return int(re.search(r"^1: .* tx:(\d+)", Path("/proc/tty/driver/serial").read_text(), re.MULTILINE)[1])

    request = b"GET /mast HTTP/1.0\r\nUser-Agent: NTRIP check\r\n"
    check("HTTP takes the token that only root can read", lambda: latest_fix()["mode"] == "3d")
    check("and no other", lambda: hears(connect(8947), b" 401 ", b"GET /api/fix HTTP/1.0\r\n\r\n"))
    check("MQTT logs in", lambda: '"3d"' in sh(f"{SUBSCRIBE}/fix -C 1 -W 20"))
    check("NMEA on TCP", lambda: hears(connect(10110), b"GGA,"))
    check("NMEA on UDP", udp)
    check("NMEA on a serial port", lambda: serial_bytes() > 1000)
    authorized = request + b"Authorization: Basic " + LOGIN + b"\r\n\r\n"
    check("the caster serves RTCM 3", lambda: hears(connect(2101), b"\xd3\x00", authorized))
    check("and wants its password", lambda: hears(connect(2101), b" 401 ", request + b"\r\n"))
    check("the upload to a caster logs in", upload)
    for name in ("GNSS", "SHM"):
        reached = rf",{name},0,\d+,[1-7]"  # the register of polls that got a sample
        check(f"chrony has samples from {name}", lambda reached=reached: re.search(reached, sh("chronyc -c sources")))
    check("doctor looks at the service's state", lambda: f"{STATE} is writable" in sh("gpsd-lite doctor"))


def backlog_and_kill():
    do(f"{SUBSCRIBE}/backlog -c -i keeper -E && systemctl stop mosquitto")
    check("the backlog reaches the disk", (STATE / "backlog-mast.sqlite").exists)
    killed = latest_fix()["gps_tow_s"]
    do("systemctl kill --signal KILL gpsd-lite")
    check("systemd restarts the service after a kill", has_fix)
    do("systemctl start mosquitto")
    check("the backlog drains", lambda: not list(STATE.glob("backlog*")))
    lines = sh(f"{SUBSCRIBE}/backlog -c -i keeper -W 10").splitlines()
    seconds = [json.loads(line)["gps_tow_s"] for line in lines if line.startswith("{")]
    check("it has the fixes from before the kill", lambda: sum(second < killed for second in seconds) >= 15)
    check("in order", lambda: seconds == sorted(seconds))
    check("there was no internal error", lambda: "internal error" not in sh("journalctl -u gpsd-lite"))


def socket_activation():
    do("systemctl stop gpsd-lite && systemctl enable --now gpsd-lite.socket")
    check("a client starts the service through its socket", has_fix)


def removal():
    do("/opt/gpsd-lite/uninstall")
    check("gpsd has its port again", lambda: is_active("gpsd.socket") and not is_active("gpsd-lite"))
    check("chrony runs without our refclocks", lambda: is_active("chrony") and "GNSS" not in sh("chronyc sources"))
    left = "find /etc /opt /usr/local /var/lib -name '*gpsd-lite*' -prune"
    kept = {str(SETTINGS), str(STATE), "/var/lib/private/gpsd-lite"}
    check("only the settings and the state are left", lambda: set(sh(left).split()) == kept)
    do(f"{HERE}/present/scripts/uninstall --purge")
    check("and with --purge, nothing", lambda: not sh(left))


if __name__ == "__main__":
    if Path(__file__).parent != HERE:
        sys.exit(__doc__)
    # The last turns isolated builds off, for speed: the build backend is there already.
    os.environ |= {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": str(HERE / "wheels"), "PIP_NO_BUILD_ISOLATION": "0"}
    print(sh("systemctl --version").partition("\n")[0])
    for stage in (install_and_upgrade, every_output, backlog_and_kill, socket_activation, removal):
        stage()
    print(f"Failed: {'; '.join(failures)}" if failures else "All checks passed")
