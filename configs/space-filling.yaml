# Sample a function evenly until a surrogate predicts it to within 2% (Crombecq & Dhaene 2010)
seed: 1
problem: branin
algorithm: {name: space-filling, target_error: 0.02}
budget: {evaluations: 200}
