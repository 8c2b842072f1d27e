# Volunteers of a web panel say whether they have seen a doctor by video. A probability survey did not ask that,
# but shows who joins such panels. All the data are simulated, from a population in which 30.4% have done so.
svypipe: 1
name: opt-in
title: Video consultations, from an opt-in panel

inputs: {panel: panel.csv, survey: survey.csv}

stages:
  reference: {type: design_weights, from: survey, id: person, strata: region, population_size: adults}
  joined: {type: design_weights, from: panel, id: member, weight: 1}

  # Each volunteer stands for 1 over their fitted chance of joining.
  modelled:
    type: response_propensity
    from: joined
    reference: reference
    model: [region, age, degree, internet]

  # Meeting the survey's totals as well guards against a wrong model. They are estimates, and add their own error.
  final:
    type: calibration
    from: modelled
    method: raking
    controls:
      - {by: [degree, internet], stage: reference}
      - {by: region, stage: reference}
      - {sum: age, stage: reference}

  unweighted: {type: table, from: joined, estimates: {share: mean(video_consultation)}}
  consultations:
    type: table
    from: final
    by: degree
    margins: true
    estimates: {share: mean(video_consultation), adults: total(video_consultation)}
