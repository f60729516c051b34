{problem: {python: "slow.py:f", variables: {a: {low: 0, high: 1}}}, goal: {minimize: mass, subject_to: [stress <= 0.5]}, budget: 30}
