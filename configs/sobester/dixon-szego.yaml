# The cycle of weights on the Dixon-Szego functions; see `report convergence` (Sobester et al. 2005, Table II)
seed: 1
problem: [branin, goldstein-price, hartman-3, hartman-6, shekel-5, shekel-7, shekel-10]
algorithm: {name: weif, initial_points: 10}
budget: {evaluations: 150}
tuner: {name: repeat, repeats: 30}
record_evaluations: all
