# Weight against initial size on Ackley's path in 5 variables (Sobester et al. 2005, Figure 8)
seed: 1
problem: {name: ackley, dimensions: 5}
algorithm: {name: weif, initial_design: random}
parameters:
  weight: [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
  initial_points: [10, 15, 20, 25, 30, 35, 40, 45]
budget: {evaluations: 50}
tuner: {name: grid, repeats: 10}
