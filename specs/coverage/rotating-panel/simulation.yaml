simulation: 1
spec: spec.yaml
seed: 1
samples: 1000
population:
  size: 30000
  columns:
    home: ceil(id / 2)
    age: 'home % 2 == 0 ? "young" : "old"'
    employed: {distribution: bernoulli, probability: 'age == "young" ? 0.7 : 0.5', per: home}
  period: quarter
  periods: 4
  each_period:
    employed: {distribution: bernoulli, probability: 'employed == 1 ? 0.94 : 0.12'}
design:
  cluster: home
  size: 200
  rotation: 4
  unit_response: {probability: 6 / 7, hides: employed}
