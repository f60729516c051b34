# Tune your own Python optimiser: SciPy's differential evolution on the 10-bar truss
seed: 1
problem: truss-10
algorithm: {python: "evolve.py:solve"}
parameters:
  strategy: {values: [best1bin, rand1bin, currenttobest1bin], default: best1bin}
  popsize: {values: [1, 2, 5, 15], default: 15}
  mutation: {low: 0.3, high: 0.9, levels: 4, default: 0.7}
  recombination: {low: 0.1, high: 0.9, levels: 5, default: 0.7}
budget: {evaluations: 500, runs: 1000, timeout: 1m}
tuner: {name: importance-sampling, sigma_max: 0.05, percentiles: [100, 50, 20, 10]}
