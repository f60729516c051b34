# Tune plus and Gupta selection alike, then compare the winners (Table VII):
#   surrogate-tune report best results/plus-and-gupta.h5 -o tuned.yaml && surrogate-tune run tuned.yaml
seed: 1
problem: elevator
algorithm:
  - {name: es, selection: plus, label: plus}
  - {name: es, selection: gupta, label: gupta}
parameters:
  parents: {low: 2, high: 30, log: true}
  offspring_ratio: {low: 2, high: 10}
  initial_step: {low: 0.5, high: 20, log: true}
  step_sizes: [one, each]
  tau_multiplier: {low: 0.5, high: 2, log: true}
  mixing: [2, all]
  variable_recombination: [intermediate, discrete]
  step_recombination: [intermediate, discrete]
budget: {evaluations: 5000, runs: 200}
tuner: sequential
record_evaluations: none
