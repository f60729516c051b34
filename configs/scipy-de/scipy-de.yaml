# Tune your own Python optimiser: SciPy's differential evolution on the 10-bar truss
seed: 1
problem: truss-10
algorithm: {python: "evolve.py:solve"}
parameters:
  strategy: {values: [best1bin, rand1bin, currenttobest1bin], default: best1bin}
  popsize: {low: 1, high: 20, type: int, log: true, default: 15}
  mutation: {low: 0.3, high: 1.2, default: 0.7}
  recombination: {low: 0.1, high: 1, default: 0.7}
budget: {evaluations: 500, runs: 200, timeout: 1m}
tuner: sequential
