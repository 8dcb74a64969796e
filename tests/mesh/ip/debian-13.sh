#!/bin/sh
# Runs a command on Debian 13, whose BIRD and FRR are newer than those of Debian 12. The root is made
# at the first run, and sees the current folder where it is. Needs root.
# Usage: debian-13.sh ROOT COMMAND...
set -eu
root=$1
shift

# Not a chroot, in which no user namespace can be made.
inside() {
    bwrap --bind "$root" / --dev-bind /dev /dev --proc /proc --bind /sys /sys --tmpfs /run \
        --perms 1777 --tmpfs /tmp --bind "$PWD" "$PWD" --chdir "$PWD" \
        --setenv PATH /usr/sbin:/usr/bin "$@"
}

if [ ! -x "$root/usr/sbin/bird" ]; then
    # Its mounts then end with it, however it ends.
    [ -x "$root/usr/bin/apt-get" ] || unshare --mount debootstrap --variant=minbase trixie "$root"
    inside --ro-bind /etc/hosts /etc/hosts --ro-bind /etc/resolv.conf /etc/resolv.conf \
        env DEBIAN_FRONTEND=noninteractive RUNLEVEL=1 apt-get install -y --no-install-recommends \
        bird3 frr curl iperf3 iproute2 iputils-ping jq tcpdump traceroute python3-networkx \
        python3-pytest
fi
inside "$@"
