#!/bin/sh
# Turns a tree that `make install PREFIX=/usr` filled into a Debian package beside it.
# Usage: deb.sh TREE VERSION [ARCHIVE]...    (the static libraries that the programs contain)
set -eu
umask 022
here=$(cd "$(dirname "$0")" && pwd)
tree=$(cd "$1" && pwd)
version=$2
shift 2
docs=$tree/usr/share/doc/routerd
maintainer=${MAINTAINER:-The routerd authors <routerd@example.invalid>}

for tool in dpkg-deb dpkg-shlibdeps; do
    command -v $tool >/dev/null || {
        echo "make deb needs $tool, from Debian's package dpkg-dev" >&2
        exit 1
    }
done

# dpkg-shlibdeps wants to run in a source package.
shared_libraries() (
    scratch=$(mktemp -d)
    trap 'rm -r "$scratch"' EXIT
    cd "$scratch"
    mkdir debian
    touch debian/control
    dpkg-shlibdeps --warnings=0 -O "$tree"/usr/bin/* >found 2>said || { cat said >&2; exit 1; }
    sed 's/^shlibs:Depends=//' found
)

# A library from outside Debian belongs to no package, and is left to whoever built with it.
owners=$(for archive; do
    dpkg-query -S "$(realpath "$archive")" 2>/dev/null | cut -d : -f 1
done | sort -u)
built_using=$(for package in $owners; do
    dpkg-query -W -f '${source:Package} (= ${source:Version})\n' "$package"
done | sort -u | paste -s -d , - | sed 's/,/, /g')

mv "$docs/LICENSE" "$docs/copyright"
for package in $owners; do
    notice=/usr/share/doc/$package/copyright
    [ ! -f "$notice" ] || install -D -m 644 "$notice" "$docs/libraries/$package.copyright"
done
printf 'routerd (%s) unstable; urgency=medium\n\n  * Release %s.\n\n -- %s  %s\n' "$version" \
    "$version" "$maintainer" "$(date -uR -d "@${SOURCE_DATE_EPOCH:-$(date +%s)}")" >"$docs/changelog"
gzip -9n "$docs/changelog" "$tree"/usr/share/man/man?/*
strip --remove-section=.comment --remove-section=.note "$tree"/usr/bin/*
depends=$(shared_libraries)
size=$(du -sk "$tree" | cut -f 1)

mkdir "$tree/DEBIAN"
for script in postinst prerm postrm; do
    install -m 755 "$here/$script.sh" "$tree/DEBIAN/$script"
done
(cd "$tree" && find usr -type f -exec md5sum {} + | sort -k 2 >DEBIAN/md5sums)
sed '/: $/d' >"$tree/DEBIAN/control" <<CONTROL
Package: routerd
Version: $version
Architecture: $(dpkg --print-architecture)
Maintainer: $maintainer
Installed-Size: $size
Depends: $depends
Built-Using: $built_using
Suggests: openssh-client, wireshark
Section: net
Priority: optional
Description: run, break and understand a routed network
 Each routerd process is one router that speaks link-state, distance-vector
 or path-vector routing over UDP. ctl starts meshes of them without root,
 changes links, dumps the tables and proves them right.
CONTROL
package=$(dirname "$tree")/routerd_${version}_$(dpkg --print-architecture).deb
dpkg-deb --root-owner-group --build "$tree" "$package" >/dev/null
rm -r "$tree"
echo "built $package"
