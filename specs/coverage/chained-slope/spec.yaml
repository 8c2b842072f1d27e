# The slope between two items that each lack 30%. Imputed from age alone, a value has no relation to
# the other item of its row. Chained equations predict each from the other too.
svypipe: 1
inputs: {sample: sample.csv}
stages:
  base: {type: design_weights, from: sample, id: id, population_size: stratum_size}
  each: {type: imputation, from: base, variable: [hours, pay], model: age, draw: random, imputations: 10}
  both: {type: imputation, from: base, variable: [hours, pay], model: age, chained: 10, imputations: 10}
  apart: {type: regression, from: each, outcome: pay, model: hours}
  chained: {type: regression, from: both, outcome: pay, model: hours}
