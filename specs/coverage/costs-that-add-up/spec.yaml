# Two costs whose errors go together, which 30% of the businesses leave out. Every large one is in the sample,
# so all the variance in that stratum comes from imputing.
svypipe: 1
inputs: {sample: sample.csv}
stages:
  base: {type: design_weights, from: sample, id: id, strata: size_class, population_size: stratum_size}
  donated: {type: imputation, from: base, variable: [wages, goods], classes: size_class,
    draw: nearest, match: staff, ratio: staff}
  scaled: {type: imputation, from: base, variable: [wages, goods], classes: size_class,
    draw: nearest, match: staff, ratio: staff, add_to: costs}
  by_costs: {type: imputation, from: base, variable: [wages, goods], classes: size_class,
    draw: nearest, match: costs, ratio: costs, add_to: costs}
  v: {type: variance, from: scaled, method: bootstrap, replicates: 100, corrections: [nonresponse]}
  nearest: {type: table, from: donated, by: size_class, margins: true, estimates: {sum: total(wages + goods)}}
  linearized: {type: table, from: scaled, by: size_class, margins: true, estimates: {share: 'ratio(wages, costs)'}}
  on_the_total: {type: table, from: by_costs, estimates: {share: 'ratio(wages, costs)'}}
  replicated: {type: table, from: v, by: size_class, margins: true, estimates: {share: 'ratio(wages, costs)'}}
