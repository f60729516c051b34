# Calibrate a reactor's rate constants against measured concentrations
seed: 1
problem:
  python: reactor.py:simulate
  variables:
    k1: {low: 0.01, high: 10, log: true, unit: 1/min}
    k2: {low: 0.01, high: 10, log: true, unit: 1/min}
    charge: {low: 0.5, high: 4, unit: mol/l}
goal:
  match:
    reactant: {file: measured.csv, sigma: 0.03, at: time}
    product: {file: measured.csv, sigma: product_error, at: time}
budget: 40
