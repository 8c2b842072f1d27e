# An annual business survey, from the returns to the printed table: take-all strata, costs that add up,
# the ratio estimator, winsorization and disclosure control. All the data are simulated. Amounts are in thousands.
svypipe: 1
name: business
title: Turnover and costs by industry

inputs:
  sample: sample.csv
  register: register.csv

stages:
  prepared:
    type: derive
    from: sample
    columns:
      size: {levels: {Small: size_class == "small", Medium: size_class == "medium", Large: size_class == "large"}}
      reported_turnover: turnover

  # Every large business is in the sample. A stratum whose sample is its whole population gets
  # weights of 1 and adds no sampling variance, with nothing more to declare.
  base:
    type: design_weights
    from: prepared
    id: business
    strata: [industry, size_class]
    population_size: businesses_in_stratum

  # The ratio estimator: with `scale: 1 / x` and a control on x, each stratum's weights are
  # multiplied by its employees on the register over the sample's estimate of them.
  ratio:
    type: calibration
    from: base
    scale: 1 / employees_on_register
    controls:
      - {sum: employees_on_register, by: [industry, size_class], table: register, column: employees}

  # Every business gave its total costs, and a fifth left out some of the details. Those come from the
  # business of the same industry that is nearest in size, and are scaled to what is left of the total.
  detailed:
    type: imputation
    from: ratio
    variable: [wages, goods, other_costs]
    classes: industry
    draw: nearest
    match: log(costs)
    ratio: costs
    add_to: costs

  # One small shop has trebled its turnover. It counts in full for itself, but not for the shops that it
  # stands for. The cut-offs suit the total of all industries, and the take-all strata are never cut.
  pulled:
    type: winsorize
    from: detailed
    variable: turnover
    expected: 1.04 * turnover_last_year

  # The costs of a business are pulled in as far as its turnover, so that its accounts still fit together.
  in_step:
    type: derive
    from: pulled
    columns:
      kept: turnover / reported_turnover
      costs: kept * costs
      wages: kept * wages
      goods: kept * goods
      other_costs: kept * other_costs

  checked:
    type: check
    from: in_step
    assert:
      take_all: size_class != "large" || abs(weight - 1) < 1e-9
      costs_add_up: abs(wages + goods + other_costs - costs) < 1e-6

  errors: {type: variance, from: checked, corrections: all}

  # Two businesses rule the large class of Energy, and each could nearly work out the other's figure. That cell
  # is withheld, with enough others that the margins do not give it away.
  accounts:
    type: table
    from: errors
    by: [industry, size]
    margins: true
    estimates:
      turnover: total(turnover)
      wages: total(wages)
      goods: total(goods)
      other_costs: total(other_costs)
    confidential: {min_units: 3, p_percent: 10}
    layout:
      across: size
      unit: 1000
      symbols: {confidential: x}

  weights:
    type: export
    from: checked
