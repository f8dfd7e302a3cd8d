#!/bin/sh
# Install Debian packages if that needs no password, and otherwise fail without a word.
# Usage: apt-install.sh PACKAGE...
install="apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $*"
if [ "$(id -u)" = 0 ]; then
    sh -c "$install"
else
    sudo -n true 2>/dev/null && sudo sh -c "$install"
fi
