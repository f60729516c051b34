problem: {python: "model.py:f", bounds: [[0, 1], [0, 1]]}
algorithm: {name: ga, population_size: 8}
budget: {evaluations: 24}
