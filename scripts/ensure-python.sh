#!/bin/sh
# Check that a Python is new enough and can make a virtual environment. Debian and Ubuntu package
# that part on its own: install it where that is allowed, or else print the command.
# Usage: ensure-python.sh PYTHON
set -u
if ! "$@" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
    echo "Python 3.11 or newer is needed. Try: make PYTHON=python3.12" >&2
    exit 1
fi
can_make_venv() { "$@" -c 'import ensurepip, venv' 2>/dev/null; }
can_make_venv "$@" && exit 0

package=python$("$@" -c 'import sys; print("%d.%d" % sys.version_info[:2])')-venv
command -v apt-get >/dev/null && sh "$(dirname "$0")/apt-install.sh" "$package"
can_make_venv "$@" && exit 0
echo "$* cannot make a virtual environment. Run: sudo apt install $package" >&2
exit 1
