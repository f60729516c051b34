# Tune an algorithm from pymoo (pip install pymoo), with a parameter that is only sometimes active
seed: 1
problem: truss-25
algorithm: {python: "with_pymoo.py:solve"}
parameters:
  population: {values: [10, 20, 50, 100], default: 100}
  crossover: {values: [sbx, uniform], default: sbx}
  crossover_eta: {values: [2, 15, 30], default: 15, when: crossover == "sbx"}
  mutation_eta: {values: [2, 5, 20], default: 20}
budget: {evaluations: 500, runs: 600}
tuner: {name: importance-sampling, sigma_max: 0.05, percentiles: [100, 50, 20]}
