# The studies of Tenne, Izui and Nishiwaki: six ways to optimise an airfoil on XFOIL, which often fails
seed: 1
problem:
  - {name: airfoil, angle: 20, label: 20 degrees}
  - {name: airfoil, angle: 30, label: 30 degrees}
  - {name: airfoil, angle: 40, label: 40 degrees}
algorithm:
  - {name: classifier-tr, initial_points: 20}
  - {name: classifier-tr, initial_points: 20, classifier: knn, label: VK}
  - {name: classifier-tr, initial_points: 20, classifier: svm, label: VS}
  - {name: ea-ps, initial_points: 20}
  - {name: ei-cma-es, initial_points: 20}
  - {name: classifier-tr, initial_points: 20, classifier: none, label: no classifier}
budget: {evaluations: 200}
tuner: {name: repeat, repeats: 10}
