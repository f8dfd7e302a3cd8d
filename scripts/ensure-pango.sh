#!/bin/sh
# PDFs need Pango and a font. Install them where that is allowed, or else print the command.
# Usage: ensure-pango.sh PYTHON
set -u
packages="libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0 fonts-dejavu-core"

"$1" - <<'PYTHON' && [ -n "$(fc-list 2>/dev/null | head -n 1)" ] && exit 0
import ctypes.util, sys
sys.exit(not all(map(ctypes.util.find_library, ["pango-1.0", "pangoft2-1.0", "harfbuzz-subset"])))
PYTHON

if command -v apt-get >/dev/null; then
    sh "$(dirname "$0")/apt-install.sh" $packages && exit 0
    advice="sudo apt install $packages"
elif command -v brew >/dev/null; then
    brew list pango >/dev/null 2>&1 && exit 0
    brew install pango && exit 0
    advice="brew install pango"
else
    advice="sudo dnf install pango dejavu-sans-fonts"
fi
echo "PDFs need Pango and a font. Without them you get the HTML report alone. Run: $advice" >&2
