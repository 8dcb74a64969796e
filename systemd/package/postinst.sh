#!/bin/sh
# Makes the units' user. No router is started: there is none until someone writes its config.
set -e
[ "$1" = configure ] || exit 0
if command -v systemd-sysusers >/dev/null; then
    systemd-sysusers ${DPKG_ROOT:+--root="$DPKG_ROOT"} routerd.conf
fi
if [ -z "${DPKG_ROOT:-}" ] && [ -d /run/systemd/system ]; then
    systemctl daemon-reload || true
    # After an upgrade, the routers that run switch to the new program.
    [ -z "${2:-}" ] || systemctl try-restart 'routerd@*.service' || true
fi
