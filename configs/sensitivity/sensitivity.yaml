# Find what drives an output: the flow of water through a borehole, for `report sensitivity`
seed: 1
problem:
  python: borehole.py:borehole
  variables:
    radius: {low: 0.05, high: 0.15, unit: m}
    influence: {low: 100, high: 50000, log: true, unit: m}
    upper_transmissivity: {low: 63070, high: 115600, unit: m2/yr}
    upper_head: {low: 990, high: 1110, unit: m}
    lower_transmissivity: {low: 63.1, high: 116, unit: m2/yr}
    lower_head: {low: 700, high: 820, unit: m}
    length: {low: 1120, high: 1680, unit: m}
    conductivity: {low: 9855, high: 12045, unit: m/yr}
  outputs:
    flow: {unit: m3/yr}
    speed: {unit: m/yr}
goal: {maximize: flow}
algorithm: space-filling
budget: {evaluations: 80}
