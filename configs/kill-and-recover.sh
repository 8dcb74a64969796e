#!/bin/sh
# Kills a router's process behind ctl's back, and shows how the others route around it.
# Usage: kill-and-recover.sh [PROTOCOL]
set -eu
here=$(dirname "$0")
PATH=$PATH:$here/../build
export ROUTERD_LAB="kill-and-recover-$$"
trap 'ctl down' EXIT

ctl up "$here/six-routers.json" --protocol "${1:-ls}"
ctl show routes A

kill -9 "$(ctl status | awk '$1 == "D" { print $3 }')"
ctl wait
ctl logs A | sed -n '/D is down/,$p'
ctl show routes A

ctl start D --wait
ctl check
