#!/bin/sh
# Regenerates the bindings of the kernel's ioctl headers. With --check, fails if any is stale.
set -eu
cd "$(dirname "$0")/../.."
mode=${1:-}

bindgen=${BINDGEN:-${XDG_CACHE_HOME:-$HOME/.cache}/picv/bindgen-0.71.1/bin/bindgen}
[ -x "$bindgen" ] || bindgen=bindgen

generate() {
	fresh=$("$bindgen" "$1" \
		--allowlist-item '(picv|PICV)_.*' --no-prepend-enum-name --with-derive-default \
		--no-doc-comments --no-layout-tests --disable-header-comment --use-core \
		--rust-target 1.82 --raw-line "// Generated from $1 by tools/picv/generate.sh. Do not edit.")
	if [ "$mode" != --check ]; then
		printf '%s\n' "$fresh" >"$2"
	elif ! printf '%s\n' "$fresh" | diff -u "$2" -; then
		echo "$2 is stale: run tools/picv/generate.sh" >&2
		exit 1
	fi
}

generate include/uapi/picv.h tools/picv/src/sys.rs
generate tests/driver/picv_test.h tools/picv-bench/src/driver_sys.rs
