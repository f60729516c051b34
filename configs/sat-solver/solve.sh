#!/bin/sh
# solve.sh BITS FORMULA [OPTION...] generates the formula of that number, in a millisecond or two, and solves it.
if ! command -v cadical >/dev/null; then
    echo "cadical is not installed. On Debian or Ubuntu: sudo apt install cadical" >&2
    exit 127
fi
bits=$1 formula=$2
shift 2
awk -v bits="$bits" -v seed="$formula" -f "$(dirname "$0")/parity.awk" | cadical -q -n "$@"
