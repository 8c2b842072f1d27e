# A poll of 800 members of a web panel, from its SPSS file to a banner book and a weighted file. All of it is simulated.
svypipe: 1
name: poll
title: The referendum
workbook: true
inputs: {responses: responses.sav}

stages:
  # A panel has no design weights. The standard errors treat it as a random sample, and leave out any bias that is left.
  base: {type: design_weights, from: responses, id: respondent, weight: 1}

  # The panel is too old and has too many graduates. Caps here hold with the shares, which a later trim would break.
  raked:
    type: calibration
    from: base
    method: raking
    weight_bounds: [0.55, 2]
    controls:
      - {by: label(sex), shares: {Women: 51, Men: 49}}
      - {by: label(age), shares: {18-34: 28, 35-49: 25, 50-64: 24, 65+: 23}}
      - {by: label(degree), shares: {Degree: 34, No degree: 66}}

  # Stop if a later wave of the poll needs much heavier weighting.
  checked: {type: check, from: raked, assert: {effective_sample: sum(weight)^2 / sum(weight^2) > 600}}
  errors: {type: variance, from: checked, corrections: all}

  book:
    type: crosstabs
    title: Referendum poll
    from: errors
    questions:
      - q1..q2
      - {column: q3, nets: {Agree: [1, 2], Disagree: [4, 5]}}
      - {grid: q4a..q4c, title: "How much do you trust each of these?", nets: {Trust: [1, 2]}}
      - {name: q5, ticks: q5a..q5c, title: "Where did you get news last week?"}
      - {mean: q6, where: q1 != 3, base: those who have decided}
    banner: [sex, age, degree, region]
    letters: 0.05
    rules: {when: n < 100, flag: small base}

  lead: {type: table, from: errors, estimates: {lead: proportion(q1 == 1) - proportion(q1 == 2)}}
  weighted: {type: export, from: checked, format: sav, all_columns: true}
