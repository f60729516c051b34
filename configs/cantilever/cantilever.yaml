# Find the lightest stepped cantilever that is stiff enough, with the finite-element program CalculiX
seed: 1
problem:
  command: ccx beam
  variables:                                           # mm
    width: {low: 15, high: 50, default: 40, unit: mm}
    root_height: {low: 40, high: 120, default: 80, unit: mm}
    tip_height: {low: 20, high: 120, default: 80, unit: mm}
  templates: {beam.inp: cantilever.template}
  outputs:
    # In beam.dat each number stands below its title. The tip's line holds its node, vx, vy and vz.
    volume: {file: beam.dat, pattern: 'total volume.*\n\s*', unit: mm^3}
    deflection: {file: beam.dat, pattern: 'displacements.*\n\s*17 +\S+ +(\S+)', unit: mm}
    frequency: {file: beam.dat, pattern: 'CYCLES/TIME.*\n\s*1 +\S+ +\S+ +(\S+)', unit: Hz}
    mass: {expression: 7.85e-6 * volume, unit: kg}
  keep: best                                           # the folder of the best design stays, with its deck
goal:
  minimize: mass
  # The deflection asks for height. A tall beam sways sideways first, so the frequency asks for width.
  subject_to: [deflection <= 2, frequency >= 25]
budget: {evaluations: 40, timeout: 1m}
