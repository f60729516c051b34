problem:
  python: "model.py:beam"
  variables: {width: {low: 1, high: 10, unit: mm}, height: {low: 4, high: 20, step: 0.5}}
  outputs: {stress: {unit: MPa}, cost: 3 * mass}
goal: {minimize: cost, subject_to: [stress <= 100]}
budget: 12
