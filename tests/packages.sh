#!/bin/sh
# Makes sure that the packages of some groups are there: installs missing ones on Debian and its
# kin, saying so first, and elsewhere names them.
# Usage: packages.sh build|web|test|system|lint...
# Only `ctl web` needs the web group, so its absence is no failure. The tests that need the system
# group (a browser, sshd, tshark...) skip without it, and say so.
set -eu
python=${PYTHON:-/usr/bin/python3}

# group, Debian package, how to tell that it is there, what to look for, dnf package, pacman package
# The last two are required in the groups build and test.
table() {
    cat <<'TABLE'
build gcc command cc gcc gcc
build libc6-dev header stdio.h glibc-devel glibc
build libevent-dev header event2/event.h libevent-devel libevent
build libjansson-dev header jansson.h jansson-devel jansson
build libsodium-dev header sodium.h libsodium-devel libsodium
build libutf8proc-dev header utf8proc.h utf8proc-devel libutf8proc
build libnl-3-dev header libnl3/netlink/version.h libnl3-devel libnl
build libexpat1-dev header expat.h expat-devel expat
build libyaml-dev header yaml.h libyaml-devel libyaml
build zlib1g-dev header zlib.h zlib-devel zlib
build libbz2-dev header bzlib.h bzip2-devel bzip2
build libncurses-dev header curses.h ncurses-devel ncurses
web node-d3 file /usr/share/nodejs/d3/dist/d3.min.js
test pkg-config command pkg-config pkgconf-pkg-config pkgconf
test check header check.h check-devel check
test python3-pytest python pytest python3-pytest python-pytest
test python3-pytest-xdist python xdist python3-pytest-xdist python-pytest-xdist
test python3-networkx python networkx python3-networkx python-networkx
test graphviz command dot graphviz graphviz
test tmux command tmux tmux tmux
system iproute2 command ip
system iputils-ping command ping
system traceroute command traceroute
system iputils-tracepath command tracepath
system mtr-tiny command mtr
system curl command curl
system iperf3 command iperf3
system tshark command tshark
system tcpdump command tcpdump
system chromium command chromium
system chromium-driver command chromedriver
system python3-selenium python selenium
system npm command npm
system openssh-server command sshd
system openssh-client command ssh
system systemd command systemd-analyze
system debootstrap command debootstrap
system bubblewrap command bwrap
system nodejs command node
system strace command strace
system mandoc command mandoc
system zsh command zsh
system dpkg-dev command dpkg-shlibdeps
system git command git
lint eslint command eslint
lint lua-check command luacheck
lint clang command clang
lint libclang-rt-dev package libclang-rt-dev
lint clang-format command clang-format
lint clang-tidy command clang-tidy
lint shellcheck command shellcheck
lint flake8 python flake8
lint mypy python mypy
TABLE
}

is_there() {
    case $1 in
    command) PATH=$PATH:/usr/sbin:/sbin command -v "$2" ;;
    header) echo "#include <$2>" | cc -E - ;;
    python) "$python" -c "import importlib.util as u; assert u.find_spec('$2')" ;;
    file) test -e "$2" ;;
    package) dpkg-query -W -f '${Status}' "$2" | grep 'ok installed' ;;
    esac >/dev/null 2>&1
}

has() {
    command -v "$1" >/dev/null
}

# Prints one column of the missing rows, on one line.
column() {
    echo "$missing" | awk -v n="$1" '$n { printf "%s%s", gap, $n; gap = " " }'
}

name_missing() {
    named=
    if has dnf; then
        named=$(column 5) && [ -z "$named" ] || echo "Please run as root: dnf install $named"
    elif has pacman; then
        named=$(column 6) && [ -z "$named" ] || echo "Please run as root: pacman -S --needed $named"
    fi
    echo "$missing" | awk -v named="$named" '$1 != "web" && !(named && $5) {
        print "Please install what provides " $4 " (on Debian: " $2 ")" }'
}

install_missing() {
    packages=$(column 2)
    sudo=
    if [ "$(id -u)" != 0 ]; then
        sudo=$(command -v sudo) || {
            echo "Please run as root: apt-get install $packages" >&2
            return 1
        }
    fi
    echo "Installing missing Debian packages: $packages"
    # In run level 1, packages start no services.
    # shellcheck disable=SC2086 # one word for each package
    log=$($sudo apt-get update -qq 2>&1 && $sudo env DEBIAN_FRONTEND=noninteractive RUNLEVEL=1 \
        apt-get install -y -qq --no-install-recommends $packages 2>&1) || {
        echo "$log" >&2
        return 1
    }
}

# Fails unless the rows of these groups are there in the end.
provide() {
    missing=$(table | while read -r group package how what others; do
        case " $* " in
        *" $group "*) is_there "$how" "$what" </dev/null || echo "$group $package $how $what $others" ;;
        esac
    done)
    [ -n "$missing" ] || return 0
    has apt-get || {
        name_missing >&2
        return 1
    }
    install_missing
}

provide "$(echo "$*" | sed 's/web//')"
case " $* " in
*" web "*) provide web || echo 'Going on without the package node-d3, which only "ctl web" needs.' >&2 ;;
esac
