problem: {python: "model.py:f", bounds: [[0, 1], [0, 1]]}
algorithm: {name: auto, batch_size: 4}
budget: {evaluations: 24}
