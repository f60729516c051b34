algorithm: {python: "model.py:solve"}
parameters:
  rate: {low: 0, high: 1, default: 0.8}
  mode: {values: [quick, slow], default: slow}
instances: [1, 2, 3]
test_instances: [4, 5, 6, 7, 8, 9]
goal: {over_runs: mean}
tuner: sequential
budget: {runs: 42}
