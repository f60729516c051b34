algorithm:
  command: ./beam.sh {width} {height}
  value: {pattern: "mass ="}
  constraints: [{pattern: "stress =", max: 70}]
parameters: {width: [1, 3, 6], height: [2, 6]}
tuner: grid
