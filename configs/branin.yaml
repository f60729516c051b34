# Minimise Branin's function in 40 evaluations, as if each were a slow simulation
seed: 1
problem: branin
budget: {evaluations: 40}
