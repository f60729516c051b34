# The studies of Bartz-Beielstein and Markon (2004) on lifts: here, which parameter of annealing matters (Table VIII)
seed: 1
problem: elevator
algorithm: sann
parameters:
  tmax: {low: 5, high: 10}
  temp: {low: 5, high: 10}
budget: {evaluations: 5000}
tuner: {name: factorial, replicates: 10, centre_points: 1}
record_evaluations: none
