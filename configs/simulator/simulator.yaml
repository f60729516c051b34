# Optimise a program that reads an input file, writes Fortran numbers and sometimes crashes
seed: 1
problem:
  command: ./beam.sh beam.in
  variables:
    width: {low: 10, high: 80}
    height: {low: 20, high: 200}
    material: [steel, aluminium]
  templates: {beam.in: beam.template}
  value: {file: beam.out, pattern: "MASS ="}
  constraints:
    - {file: beam.out, pattern: "STRESS RATIO =", max: 1}
    - {file: beam.out, pattern: "DEFLECTION =", max: 10}
budget: {evaluations: 40, timeout: 10s}
