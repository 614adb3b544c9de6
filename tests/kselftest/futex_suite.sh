#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# The kernel's own futex selftests, and pi_stress and pip_stress from rt-tests,
# while picv is in use.
set -eu

usage() {
	echo "usage: $0 build KERNEL_SOURCE OUTPUT" >&2
	echo "       $0 run OUTPUT" >&2
	exit 2
}

build() {
	selftests=$1/tools/testing/selftests
	if [ ! -d "$selftests/futex/functional" ]; then
		echo "$1 is not a kernel source tree with the futex selftests" >&2
		exit 2
	fi
	mkdir -p "$2/futex"
	folder=$(cd "$2/futex" && pwd)
	make -s -C "$selftests/futex/functional" OUTPUT="$folder" KHDR_INCLUDES=
	cp "$selftests/futex/functional/run.sh" "$folder/run.sh"

	# These give a new thread 10 ms to fall asleep and 30 ms to be woken. A virtual CPU can
	# stall for longer, so both times are made 30 times as long.
	for program in futex_wait futex_requeue futex_waitv; do
		sed -E 's/^(#define (WAKE_WAIT_US|timeout_ns)) +([0-9]+)$/\1 (30 * \3)/' \
			"$selftests/futex/functional/$program.c" |
			${CC:-cc} -O2 -D_GNU_SOURCE -pthread -I "$selftests/futex/include" -I "$selftests" \
				-x c - -o "$folder/$program"
	done
}

count=0
failed=0
skipped=0

skip() {
	count=$((count + 1))
	skipped=$((skipped + 1))
	echo "ok $count $1 # SKIP $2"
}

# Some of these programs print a failure and still exit with 0.
check() {
	count=$((count + 1))
	if log=$(timeout 300 "$output/picv_keep_busy" "$@" 2>&1 </dev/null) &&
		! printf '%s\n' "$log" | grep -Eq '^not ok|^Bail out|# SKIP|^ERROR'; then
		echo "ok $count $*"
	else
		printf '%s\n' "$log" | sed 's/^/# /'
		echo "not ok $count $*"
		failed=$((failed + 1))
	fi
}

run() {
	output=$(cd "$1" && pwd)
	echo "TAP version 13"
	if [ ! -c /dev/picv ] || [ "$(id -u)" -ne 0 ]; then
		echo "1..0 # SKIP needs root and /dev/picv"
		exit 4
	fi

	if [ -f "$output/futex/run.sh" ]; then
		cd "$output/futex"
		# The kernel's run.sh ignores exit codes, so take only its list of commands.
		# shellcheck disable=SC2016
		commands=$(sed -n 's/ \$COLOR//; /^\.\/futex_/p' run.sh)
		while read -r command; do
			# shellcheck disable=SC2086
			check $command
		done <<-END
			$commands
		END
	else
		skip futex_selftests "build them first: $0 build KERNEL_SOURCE $1"
	fi

	if command -v pi_stress >/dev/null && command -v pip_stress >/dev/null; then
		check pi_stress --quiet --mlockall --groups=1 --inversions=2000
		check pi_stress --quiet --mlockall --groups=1 --inversions=2000 --uniprocessor --rr
		check pip_stress
	else
		skip rt_tests "install rt-tests"
	fi

	echo "1..$count"
	[ "$failed" -eq 0 ] || exit 1
	[ "$skipped" -eq 0 ] || exit 4
}

case "${1-}:$#" in
build:3) build "$2" "$3" ;;
run:2) run "$2" ;;
*) usage ;;
esac
