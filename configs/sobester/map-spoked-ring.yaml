# Weight against initial size on the spoked ring (Sobester et al. 2005, Figure 12)
seed: 1
problem: spoked-ring
algorithm: {name: weif, initial_design: random}
parameters:
  weight: [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
  initial_points: [8, 14, 20, 26, 32]
budget: {evaluations: 40}
tuner: {name: grid, repeats: 10}
