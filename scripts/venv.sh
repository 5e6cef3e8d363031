# shellcheck shell=sh
# Shared by the scripts beside it, which set $root to the checkout.

fail() {
    echo "$0: $*" >&2
    exit 1
}

apt_install() {
    echo "Installing Debian's $*" >&2
    if [ "$(id -u)" = 0 ]; then as_root="env"; else as_root="sudo"; fi
    { $as_root apt-get update -qq && $as_root apt-get install -qq -y "$@"; } >&2 ||
        fail "cannot install $*: install it as root, then try again"
}

# make_venv DIRECTORY
make_venv() {
    if [ -x "$1/bin/python" ] && "$1/bin/python" -m pip --version >/dev/null 2>&1; then return; fi
    python3 -c 'import ensurepip' 2>/dev/null || apt_install python3-venv
    python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))' || fail "Python 3.11 or later is needed"
    # numpy's wheels for 32-bit Raspberry Pi OS do not bring their own.
    if [ "$(dpkg --print-architecture 2>/dev/null)" = armhf ]; then apt_install libopenblas0; fi
    python3 -m venv --clear "$1"
}

# develop EXTRA: the checkout in .venv. Once that is done it costs nothing, until pyproject.toml changes.
# shellcheck disable=SC2154
develop() {
    stamp="$root/.venv/installed-$1"
    wanted="$root $(cksum <"$root/pyproject.toml")"
    if [ "$(cat "$stamp" 2>/dev/null)" = "$wanted" ]; then return; fi
    echo "Setting up $root/.venv, which takes a minute" >&2
    make_venv "$root/.venv"
    "$root/.venv/bin/python" -m pip install --quiet --disable-pip-version-check --prefer-binary --editable "${root}[$1]" >&2
    echo "$wanted" >"$stamp"
}
