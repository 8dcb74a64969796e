#!/bin/sh
# Even a purge leaves /var/lib/routerd: the configs and the key there are the user's own work.
set -e
if [ "$1" = purge ]; then
    units=${DPKG_ROOT:-}/etc/systemd/system
    rm -rf "$units/routerd.target.wants" "$units/multi-user.target.wants/routerd.target"
fi
if [ -z "${DPKG_ROOT:-}" ] && [ -d /run/systemd/system ]; then
    systemctl daemon-reload || true
fi
