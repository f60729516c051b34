#!/bin/sh
# A stand-in for a simulator: a cantilever of 1.5 m with 2 kN at its tip. Lengths are in mm.
LC_ALL=C awk '
  { input[$1] = $2 }
  function fortran(x,  text) { text = sprintf("%.6E", x); sub("E", "D", text); return text }
  END {
    b = input["width"]; h = input["height"]; steel = input["material"] == "steel"
    if (h > 8 * b) { print "ERROR: mesh too distorted" > "/dev/stderr"; exit 3 }
    print "MASS =", fortran((steel ? 7.85e-6 : 2.7e-6) * b * h * 1500) > "beam.out"
    print "STRESS RATIO =", fortran(6 * 2000 * 1500 / (b * h * h) / (steel ? 235 : 160)) > "beam.out"
    print "DEFLECTION =", fortran(4 * 2000 * 1500 ^ 3 / ((steel ? 210000 : 70000) * b * h ^ 3)) > "beam.out"
  }' "$1"
