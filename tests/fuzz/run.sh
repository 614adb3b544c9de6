#!/bin/bash
# Fuzzes each reader for SECONDS, or replays one input that failed.
# Usage: tests/fuzz/run.sh SECONDS [toml|rt-app]...
#        tests/fuzz/run.sh FILE
set -euo pipefail
root=$(realpath "$(dirname "$0")/../..")
work=${CARGO_TARGET_DIR:-$root/target}/fuzz
host=$(rustc -vV | sed -n 's/^host: //p')

# These are cargo-fuzz's flags less the sanitizer, so stable Rust will do. Naming the target keeps
# them from build scripts, and the dev profile makes an overflow panic.
flags=(-Cpasses=sancov-module -Cllvm-args=-sanitizer-coverage-{level=4,inline-8bit-counters,pc-table,trace-compares})
RUSTFLAGS=${flags[*]} cargo build --locked --manifest-path "$root/tests/fuzz/Cargo.toml" \
	--features libfuzzer --target "$host" --target-dir "$work"
fuzzer=$work/$host/debug/picv-fuzz

if [[ -f ${1:-} ]]; then
	exec "$fuzzer" "$1"
elif [[ ! ${1:-} =~ ^[1-9][0-9]*$ ]]; then
	echo "give a number of seconds, or a file to replay" >&2
	exit 2
fi
seconds=$1
shift
(($#)) || set -- toml rt-app

for reader; do
	case $reader in
	toml) seeds=$root/scenarios ;;
	rt-app) seeds=/usr/share/doc/rt-app/examples ;;
	*)
		echo "there is no reader \"$reader\"; choose toml or rt-app" >&2
		exit 2
		;;
	esac
	mkdir -p "$work/corpus/$reader"
	"$fuzzer" -max_total_time="$seconds" -max_len=3000 -timeout=60 -entropic_scale_per_exec_time=1 \
		-print_funcs=0 -artifact_prefix="$work/$reader-" "$work/corpus/$reader" "$seeds"
done
