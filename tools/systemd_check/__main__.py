"""Installs, upgrades, runs and removes the service under a real systemd: sudo python -m tools.systemd_check DIRECTORY

It needs Debian's debootstrap and qemu-system-x86. DIRECTORY keeps a Debian 12 system from one run to the next. The
virtual machine has no network, and gets a simulated receiver as a USB serial device. What is checked, on the last
commit, is in guest.py.
"""

import datetime as dt
import shutil
import subprocess
import sys
from pathlib import Path

from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.service.pty_receiver import PtyReceiver
from gpsd_lite.simulator.receiver import SimulatedReceiver
from gpsd_lite.simulator.scenario import Scenario

CHECKOUT = Path(__file__).parents[2]
EARLIER_RELEASE = "c8030db"
PACKAGES = "systemd-sysv,udev,dbus,kmod,linux-image-amd64,python3-venv,chrony,gpsd,mosquitto,mosquitto-clients"
LONGEST_RUN_S = 3600
KERNEL_FLAGS = (
    "root=/dev/vda rw console=ttyS0 quiet systemd.wants=check.service systemd.mask=serial-getty@ttyS0.service "
    "systemd.default_timeout_start_sec=600"  # emulation on a busy host is slower than any Pi
)
UNIT = """[Unit]
After=multi-user.target
SuccessAction=poweroff-force
FailureAction=poweroff-force
[Service]
ExecStart=/usr/bin/python3 -u /srv/check/guest.py
StandardOutput=tty
TTYPath=/dev/ttyS0
"""


def run(*words, **how):
    return subprocess.run(list(map(str, words)), check=True, **how)


def prepare(debian):
    if not (debian / "vmlinuz").is_symlink():
        run("debootstrap", "--variant=minbase", f"--include={PACKAGES}", "bookworm", debian)
    check = debian / "srv/check"
    for name, commit in (("earlier", EARLIER_RELEASE), ("present", "HEAD")):
        shutil.rmtree(check / name, ignore_errors=True)
        (check / name).mkdir(parents=True)
        archive = run("git", "-C", CHECKOUT, "archive", commit, stdout=subprocess.PIPE).stdout
        run("tar", "-x", "-C", check / name, input=archive)
    shutil.copy(Path(__file__).with_name("guest.py"), check)
    (debian / "etc/systemd/system/check.service").write_text(UNIT)
    (debian / "etc/hostname").write_text("mast\n")

    wanted = ["--python-version", "3.11", "--only-binary", ":all:", "hatchling", f"{check}/present[all]"]
    run(sys.executable, "-m", "pip", "download", "--quiet", "--dest", check / "wheels", *wanted)
    # The libraries go in beforehand: under emulation, byte-compiling them takes a quarter of an hour.
    wheels = [Path("/", each.relative_to(debian)) for each in (check / "wheels").glob("*.whl")]
    run("chroot", debian, "/usr/bin/python3", "-m", "venv", "/opt/gpsd-lite")
    run("chroot", debian, "/opt/gpsd-lite/bin/pip", "--isolated", "install", "--quiet", "--no-index", *wheels)


def boot(debian, disk):
    """Yields the lines of its console."""
    now = GpsTime.from_utc(dt.datetime.now(dt.UTC).replace(microsecond=0))
    receiver = SimulatedReceiver("F9P", Scenario(start=now, systems=["gps"], burst=True), usb=True)
    with PtyReceiver(receiver) as pty:
        words = [
            *("timeout", LONGEST_RUN_S, "qemu-system-x86_64", "-cpu", "max", "-m", 1024, "-nic", "none", "-no-reboot"),
            *("-display", "none", "-serial", "stdio", "-serial", "null"),
            *("-drive", f"file={disk},format=raw,if=virtio"),
            *("-kernel", debian / "vmlinuz", "-initrd", debian / "initrd.img", "-append", KERNEL_FLAGS),
            *("-device", "qemu-xhci", "-chardev", f"serial,id=receiver,path={pty.path}"),
            *("-device", "usb-serial,chardev=receiver"),
        ]
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "errors": "replace"}
        with subprocess.Popen(list(map(str, words)), **pipes) as machine:
            yield from machine.stdout


def main(directory):
    debian, disk = directory / "debian", directory / "disk.img"
    prepare(debian)
    disk.unlink(missing_ok=True)
    run("mkfs.ext4", "-q", "-d", debian, disk, "4G")
    passed = False
    for line in boot(debian, disk):
        print(line, end="", flush=True)
        passed |= line.startswith("All checks passed")
    return not passed


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).absolute()) if len(sys.argv) == 2 else __doc__)
