# Nine parameters of the evolution strategy in 32 runs (Tables III to V)
seed: 1
problem: elevator
algorithm: es
parameters:
  parents: [7, 20]
  offspring_ratio: [4, 7]
  initial_step: [1, 5]
  step_sizes: [one, each]
  tau_multiplier: [1, 2]
  mixing: [2, all]
  variable_recombination: [intermediate, discrete]
  step_recombination: [intermediate, discrete]
  selection: [plus, comma]
budget: {evaluations: 5000}
tuner: {name: factorial, generators: [E=ABC, F=BCD, G=ACD, H=ABD, J=ABCD], replicates: 2}
record_evaluations: none
