# The threshold q and the infill weights of classifier-tr, one at a time, on the airfoil (Table III)
seed: 1
problem: {name: airfoil, angle: 30}
algorithm:
  - {name: classifier-tr, initial_points: 20, threshold: 2, label: q = 2}
  - {name: classifier-tr, initial_points: 20, threshold: 10, label: q = 10}
  - {name: classifier-tr, initial_points: 20, threshold: 20, label: q = 20 and three weights}
  - {name: classifier-tr, initial_points: 20, threshold: 20, infill_weights: [0.8, 0.2], label: two weights}
  - {name: classifier-tr, initial_points: 20, threshold: 20, infill_weights: [0.8, 0.6, 0.4, 0.2], label: four weights}
budget: {evaluations: 200}
tuner: {name: repeat, repeats: 10}
