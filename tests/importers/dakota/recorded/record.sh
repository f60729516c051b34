#!/bin/sh
# Has the real Dakota make each NAME.txt anew: the last call of probe.sh in the study NAME.in.
here=$(cd "$(dirname "$0")" && pwd)
for study in "$here"/*.in; do
    START=$(mktemp -d)
    cp -r "$here"/. "$START"
    (cd "$START" && START=$START RECORD=${study%.in}.txt dakota -i "$(basename "$study")" >log 2>&1) || tail "$START/log"
    rm -r "$START"
done
