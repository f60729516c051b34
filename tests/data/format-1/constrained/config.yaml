problem:
  command: ./beam.sh {width} {height}
  variables: {width: {low: 1, high: 10}, height: {low: 1, high: 10}}
  value: {pattern: "mass ="}
  constraints:
    - {pattern: "stress =", max: 70}
    - {pattern: "frequency =", min: 16, max: 24}
budget: {evaluations: 12}
start_from: earlier.csv
