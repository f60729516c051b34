#!/bin/sh
echo "$1 $2" >> "$(dirname "$0")/calls.log"
LC_ALL=C awk -v w="$1" -v h="$2" 'BEGIN {
  if (h > 5 * w) exit 3
  printf "mass = %.9g\nstress = %.9g\nfrequency = %.9g\n", w * h, 6000 / (w * h * h), 3 * h + w
}'
