# Weight against initial size on the sphere (Sobester et al. 2005, Figure 6)
seed: 1
problem: {name: sphere, dimensions: 5}
algorithm: {name: weif, initial_design: random}
parameters:
  weight: [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
  initial_points: [3, 4, 5, 6, 7, 8, 9, 10]
budget: {evaluations: 11}
tuner: {name: grid, repeats: 30}
