# Default against tuned settings on the 52-bar truss (Dillen et al. 2021, Tables 4 and 5, Figure 9)
seed: 1
problem: truss-52
algorithm:
  - {name: ga, label: default}
  - {name: ga, label: tuned, population_size: 200, elite_fraction: 0.2, crossover_fraction: 1, scaling: prop, penalty: 20}
budget: {evaluations: 1e5}
tuner: {name: repeat, repeats: 100}
