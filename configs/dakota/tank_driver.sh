#!/bin/sh
# tank_driver.sh PARAMETERS RESULTS: an analysis driver as Dakota calls it.
awk '$2 == "radius" { r = $1 }
     $2 == "height" { h = $1 }
     END {
         pi = atan2(0, -1)
         if (h > 12 * r) { print "fail: too slender to mesh"; exit }
         printf "%.15e area\n%.15e volume\n", 2 * pi * r * (r + h), pi * r * r * h
     }' "$1" >"$2"
