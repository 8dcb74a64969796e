#!/bin/sh
# Raises the cost of one link step by step, and shows when the path from A to F gives it up.
# Usage: change-costs.sh [PROTOCOL]
set -eu
here=$(dirname "$0")
PATH=$PATH:$here/../build
export ROUTERD_LAB="change-costs-$$"
trap 'ctl down' EXIT

ctl up "$here/six-routers.json" --protocol "${1:-dv}"
for cost in 1 2.5 4 10; do
    ctl cost A D "$cost" --wait
    ctl show routes A | grep '^F '
done
ctl check
