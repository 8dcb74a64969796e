#!/bin/sh
# Launches a mesh with a plain loop, one routerd for each config, and prints a table.
# Usage: launch-mesh.sh [TOPOLOGY]
set -eu
here=$(dirname "$0")
PATH=$PATH:$here/../build
export ROUTERD_LAB="launch-mesh-$$"
mesh=$(mktemp -d)
trap 'ctl down; rm -r "$mesh"' EXIT

ctl configs "${1:-$here/six-routers.json}" "$mesh"
count=0
for config in "$mesh"/*.json; do
    routerd "$config" 2>/dev/null &
    count=$((count + 1))
done

ctl wait --routers "$count"
ctl status
ctl check
