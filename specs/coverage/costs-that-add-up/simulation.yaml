simulation: 1
spec: spec.yaml
seed: 1
samples: 1000
population:
  size: 3100
  columns:
    size_class: 'id <= 100 ? "large" : "small"'
    spread: {distribution: gamma, mean: 1, sd: 0.4}
    staff: 'spread * (size_class == "large" ? 200 : 8)'
  redraw:
    scale: {distribution: gamma, mean: staff, sd: sqrt(staff)}
    wages: {distribution: gamma, mean: 40 * scale, sd: 20 * sqrt(scale)}
    goods: {distribution: gamma, mean: 60 * scale, sd: 50 * sqrt(scale)}
    costs: wages + goods
    gives_details: {distribution: bernoulli, probability: 0.7}
design:
  strata: size_class
  size: {large: 100, small: 150}
  item_response: {wages: gives_details, goods: gives_details}
