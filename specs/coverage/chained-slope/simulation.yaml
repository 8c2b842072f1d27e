simulation: 1
spec: spec.yaml
seed: 1
samples: 1000
population:
  size: 6000
  columns:
    age: {distribution: normal, mean: 0, sd: 1}
    hours: {distribution: normal, mean: 0.5 * age, sd: 1}
    pay: {distribution: normal, mean: hours + 0.3 * age, sd: 1}
design:
  size: 300
  item_response: {hours: logistic(0.9 + 0.5 * age), pay: 0.7}
