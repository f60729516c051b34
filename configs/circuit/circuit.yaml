# Choose the capacitors of a low-pass filter, with the circuit simulator ngspice
seed: 1
problem:
  command: ngspice -b filter.cir
  variables:
    c1: {low: 10, high: 100, log: true, default: 22.5, unit: nF}
    c2: {low: 2, high: 20, log: true, default: 11.25, unit: nF}    # the defaults give a Butterworth filter
  templates: {filter.cir: filter.template}
  outputs:
    cutoff: {pattern: '^cutoff\s+=', unit: Hz}         # where the gain has fallen by 3 dB
    leak: {pattern: '^leak\s+=', unit: dB}             # the gain at 5 kHz
    peak: {column: vdb(out), reduce: max, unit: dB}    # of the table that .print writes
goal:
  # The steepest such filter is Chebyshev's with 0.5 dB of ripple: c1 = 33.0, c2 = 11.1, and a leak of -31.0 dB.
  minimize: leak
  subject_to: [980 <= cutoff <= 1020, peak <= 0.5]
budget: {evaluations: 30, timeout: 1m}
