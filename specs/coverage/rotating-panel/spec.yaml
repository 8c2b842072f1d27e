# Homes stay for four quarters, and a seventh of the persons do not answer. The direct estimates allow for the
# overlap, the composite ones also gain from it, and the last table ignores it.
svypipe: 1
inputs: {sample: sample.csv}
stages:
  base: {type: design_weights, from: sample, period: quarter, id: id, cluster: home, probability: probability}
  responding: {type: response_propensity, from: base, within: quarter, respondent: responded, classes: age}
  calibrated:
    type: calibration
    from: responding
    within: quarter
    controls: [{by: age, target: {young: 15000, old: 15000}}]
  composed:
    type: calibration
    from: responding
    within: quarter
    controls:
      - {by: age, target: {young: 15000, old: 15000}}
      # Of this quarter's respondents, 3/4 × 6/7 answered in the last one too.
      - sum: employed + 14 / 9 * ((lag(employed) ?? employed) - employed)
        previous: employed
  direct: {type: table, from: calibrated, by: quarter, estimates: {jobs: total(employed)}, compare: {along: quarter, lag: 1}}
  composite: {type: table, from: composed, by: quarter, estimates: {jobs: total(employed)}, compare: {along: quarter, lag: 1}}
  apart: {type: variance, from: calibrated, cluster: 10 * home + quarter}
  independent: {type: table, from: apart, by: quarter, estimates: {jobs: total(employed)}, compare: {along: quarter, lag: 1}}
