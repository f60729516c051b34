# The same six algorithms on bowls with hidden failing regions, which need no XFOIL
seed: 1
problem:
  - {name: failing, region: half-space, dimensions: 5, label: half-space}
  - {name: failing, region: ball, dimensions: 5, label: ball}
  - {name: failing, region: islands, dimensions: 5, label: islands}
  - {name: failing, region: edge, dimensions: 5, label: edge}
algorithm:
  - {name: classifier-tr, initial_points: 20}
  - {name: classifier-tr, initial_points: 20, classifier: knn, label: VK}
  - {name: classifier-tr, initial_points: 20, classifier: svm, label: VS}
  - {name: ea-ps, initial_points: 20}
  - {name: ei-cma-es, initial_points: 20}
  - {name: classifier-tr, initial_points: 20, classifier: none, label: no classifier}
budget: {evaluations: 200}
tuner: {name: repeat, repeats: 30}
