name: qin2003
title: "Qin 2003: predicting BOLD responses from a cognitive model"
description: >-
  Eight people practised an artificial algebra for five days, on equations that need zero, one or two
  transformations. A model of when their imaginal, retrieval and manual modules are busy predicts the response of
  a parietal, a prefrontal and a motor region. The scans are not public, so the paper's response parameters are
  planted in simulated scans and recovered. The latencies are not public either: the table holds the paper's
  three fitted power functions at days 1 to 5. A second, strictly serial timeline was chosen because it gives
  the paper's retrieval time, so that agreement is a fit.
claims: qin2003/claims.tsv

data:
  phantom:
    subjects: 8
    sessions: [day1, day5]
    tr: 1.5
    voxel_mm: 8
    tasks:
      algebra: {runs: 1, volumes: 220} # a block lasted 5.5 minutes, and a day had 10
    # Wider than the boxes below, so that smoothing and misregistration leave the planted magnitudes whole.
    regions:
      motor: {centre: &motor {talairach: [-37, -25, 47]}, radius: 21, fluctuation: 0.03}
      parietal: {centre: &parietal {talairach: [-23, -64, 34]}, radius: 21, fluctuation: 0.03}
      prefrontal: {centre: &prefrontal {talairach: [-40, 21, 21]}, radius: 21, fluctuation: 0.03}
    # Noise is low, so that one block a day stands in for the paper's ten.
    noise: {voxel: 0.2, global_signal: 0.03, drift: 0.5, motion_mm: 0.05}
    driven_by: {bold_model: algebra}

preprocess: {smooth: 6, scale: 1000, confounds: []}

regions: # 5 × 5 × 4 voxels of 3.125 × 3.125 × 3.2 mm
  motor: {within: {box: *motor, size: &size [15.6, 15.6, 12.8]}}
  parietal: {within: {box: *parietal, size: *size}}
  prefrontal: {within: {box: *prefrontal, size: *size}}

bold_models:
  algebra:
    timeline: &model
      steps: qin2003/steps.tsv
      # The paper gives the retrieval time and the time between keys. The others are assumed: ACT-R's defaults.
      durations: {production: 0.05, attention: 0.085, imaginal: 0.2, key: 0.294, retrieval: 0.65}
      response: thumb
      speeds_up: retrieval
      learning_rate: 0.414
      sessions: {day1: 1, day5: 5}
    rivals:
      fitted_retrieval:
        <<: *model
        durations: {production: 0.05, attention: 0.085, imaginal: 0.2, key: 0.294, retrieval: fit}
        learning_rate: fit
      no_learning:
        <<: *model
        learning_rate: 0
    latencies: qin2003/latencies.tsv
    parameters: qin2003/table2.tsv
    modules: {manual: motor, imaginal: parietal, retrieval: prefrontal}
    curves: {scans: 12, before: 2, baseline: 3, only: {correct: 1}, high_pass_hz: 0}
    held_out: day5
    anova: {correction: conservative, p: 0.01, min_voxels: 15}
    published_clusters: qin2003/table1.tsv
    # Feedback for 1.5 s, rest for 6 s and a prompt for 1.5 s come between one answer and the next equation.
    phantom: {gap_s: 9, accuracy: 0.868}
  # A second reading: no step overlaps another, each operation has one production, looking takes no time, and
  # the latency ends as the thumb starts. It was chosen because it gives the paper's retrieval time.
  # `python -m benchmarks.bold_models_readings` lists the candidates.
  serial_reading:
    timeline:
      <<: *model
      steps: qin2003/serial_steps.tsv
      durations: {production: 0.05, imaginal: 0.2, key: 0.294, retrieval: fit}
      fitted_to: [1, 5]
      response: respond
    latencies: qin2003/latencies.tsv
    curves: none

full_size:
  data:
    phantom:
      voxel_mm: 6
      tasks:
        algebra: {runs: 2}
