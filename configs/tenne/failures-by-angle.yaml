# How often XFOIL fails on 30 airfoils, against the angle of attack (Figure 6)
seed: 1
problem:
  - {name: airfoil, angle: 20, label: 20 degrees}
  - {name: airfoil, angle: 30, label: 30 degrees}
  - {name: airfoil, angle: 40, label: 40 degrees}
  - {name: airfoil, angle: 50, label: 50 degrees}
algorithm: {name: space-filling, method: latin-hypercube}
budget: {evaluations: 30, first_failures: 100}
