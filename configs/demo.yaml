# Which settings of the genetic algorithm matter on the 10-bar truss? After Dillen et al. (2021), Figure 1,
# with a budget so small that few runs tie at the optimum.
seed: 1
problem: truss-10
algorithm: ga
parameters:
  population_size: [20, 50, 100, 200, 500, 1000]
  elite_fraction: [0, 0.05, 0.1, 0.2, 0.5]
  crossover_fraction: [0, 0.2, 0.4, 0.6, 0.8, 1]
  scaling: [rank, prop, top, shiftlinear]
  penalty: [1.1, 2, 5, 10, 20]
  dummy: [1, 2, 3, 4]
budget: {evaluations: 1000}
tuner: {name: importance-sampling, sigma_max: 0.035}
