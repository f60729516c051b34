#!/bin/sh
# A driver that writes down how it was called, in $RECORD, and answers with 1, 2, 3, ...
{
    printf 'argument: %s\n' "$@"
    echo "folder: $PWD"
    echo "files: $DAKOTA_PARAMETERS_FILE $DAKOTA_RESULTS_FILE"
    echo "path: ${PATH%%"$START":*}"
    [ "$PWD" = "$START" ] || ls -F
    cat "$DAKOTA_PARAMETERS_FILE"
} | sed -E "s#(/[^ :]*/)?(dakota_(params|results|work))(_[A-Za-z0-9]{8})?#\2#g; s#$START#START#g" >"$RECORD"
grep -E 'ASV_|MD_' "$DAKOTA_PARAMETERS_FILE" | awk '{ print NR }' >"$DAKOTA_RESULTS_FILE"
exit 3
