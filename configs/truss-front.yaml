# The trade-off between the weight of the 25-bar truss and its largest displacement, within its limits
seed: 1
problem: truss-25
goal: {minimize: [weight, displacement]}
budget: {evaluations: 80}
# The truss is cheap to analyse, so for a denser front: --set algorithm=ga --set budget.evaluations=20000
