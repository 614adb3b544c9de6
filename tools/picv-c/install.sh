#!/bin/sh
# Installs libpicv, its header, its pkg-config file and its manual page.
set -eu
here=$(dirname "$0")

usage() {
	echo "usage: $0 --from BUILD_DIR --prefix DIR [--libdir DIR] [--destdir DIR]" >&2
	exit 2
}

from='' prefix='' libdir='' destdir=''
while [ $# -ge 2 ]; do
	case $1 in
	--from) from=$2 ;;
	--prefix) prefix=$2 ;;
	--libdir) libdir=$2 ;;
	--destdir) destdir=$2 ;;
	*) usage ;;
	esac
	shift 2
done
if [ $# -ne 0 ] || [ -z "$from" ] || [ -z "$prefix" ]; then usage; fi
prefix=$(realpath -ms "$prefix")
libdir=$(realpath -ms "${libdir:-$prefix/lib}")
version=$(sed -n 's/^version = "\(.*\)"$/\1/p' "$here/../../Cargo.toml")

lib=$destdir$libdir
install -Dm755 "$from/libpicv_c.so" "$lib/libpicv.so.$version"
ln -sf "libpicv.so.$version" "$lib/libpicv.so.0"
ln -sf libpicv.so.0 "$lib/libpicv.so"
install -Dm644 "$from/libpicv_c.a" "$lib/libpicv.a"
install -Dm644 "$here/include/picv.h" "$destdir$prefix/include/picv.h"

man=$destdir$prefix/share/man/man3
install -Dm644 "$here/man/libpicv.3" "$man/libpicv.3"
sed -n 's/^[a-z].*[ *]\(p[a-z_]*\)(.*/\1/p' "$here/include/picv.h" | while read -r function; do
	ln -sf libpicv.3 "$man/$function.3"
done

# Escaped once for pkg-config, then again for sed.
escape() {
	printf '%s\n' "$1" | sed -e 's/[\\ "#'\'']/\\&/g' -e 's/[\\&|]/\\&/g'
}
sed -e "s|@PREFIX@|$(escape "$prefix")|" -e "s|@LIBDIR@|$(escape "$libdir")|" \
	-e "s|@VERSION@|$version|" "$here/picv.pc.in" |
	install -Dm644 /dev/stdin "$lib/pkgconfig/picv.pc"
