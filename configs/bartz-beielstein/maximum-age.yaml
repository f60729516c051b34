# Does a maximum age of 4 beat comma and plus selection? (Section V-A)
seed: 1
problem: elevator
algorithm:
  - {name: es, selection: comma, label: comma}
  - {name: es, selection: age, max_age: 4, label: age 4}
  - {name: es, selection: plus, label: plus}
budget: {evaluations: 5000}
tuner: {name: repeat, repeats: 30}
record_evaluations: none
