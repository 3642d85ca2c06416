name: winder2007_loop
title: "Winder 2007: a known network, scanned and analysed"
description: >-
  The network of Winder 2007 lies in a simulated scanner. In one group, left IT → PFC is cut and right V1 → V4 is a
  third stronger, which is the direction of the paper's findings in schizophrenia. The scans then go through every
  analysis: contrasts between groups, connections, a path model and the paper's own fitting. All data are simulated.
claims: winder2007_loop/claims.tsv

data:
  phantom:
    driven_by: {network_model: brain}
    groups: [intact, lesioned]
    subjects: 4
    tr: 2
    voxel_mm: 8
    tasks:
      words: {volumes: 90, blocks: {conditions: [rest, words], duration_s: 30}}
      steady: {volumes: 90} # trials and attention come and go at random
    regions: # at the coordinates of the paper's Table 2, and their mirror images
      left_V1: {centre: [-10, -100, -4], <<: &size {radius: 10, fluctuation: 0.1}}
      left_V4: {centre: [-32, -88, -14], <<: *size}
      left_IT: {centre: [-48, -64, -16], <<: *size}
      left_HC: {centre: [-22, -22, -12], <<: *size}
      left_PFC: {centre: [-50, 34, -16], <<: *size}
      right_V1: {centre: [10, -100, -4], <<: *size}
      right_V4: {centre: [32, -88, -14], <<: *size}
      right_IT: {centre: [48, -64, -16], <<: *size}
      right_HC: {centre: [22, -22, -12], <<: *size}
      right_PFC: {centre: [50, 34, -16], <<: *size}
    noise: {voxel: 0.3, global_signal: 0.1, anatomy: 0, motion_mm: 0} # a quiet scanner, for few subjects

preprocess: {realign: false, space: given, smooth: 10}

splits:
  blocks: {task: words}
  steady: {task: steady}
  steady_intact: {task: steady, group: intact}
  steady_lesioned: {task: steady, group: lesioned}

activation: # the paper's Figure 4
  intact: {split: blocks, contrast: words - rest, groups: intact}
  lesioned: {split: blocks, contrast: words - rest, groups: lesioned}
  both: {conjunction: [intact, lesioned]}
  intact_more: {split: blocks, contrast: words - rest, groups: intact - lesioned}
  lesioned_more: {split: blocks, contrast: words - rest, groups: lesioned - intact}

regions:
  left_IT: {within: {sphere: [-48, -64, -16], radius: 8}}
  left_HC: {within: {sphere: [-22, -22, -12], radius: 8}}
  left_PFC: {within: {sphere: [-50, 34, -16], radius: 8}}

connectivity:
  cleaning: {high_pass_hz: null} # low-pass only, as in Hampson 2002

connections:
  - {seed: left_IT, target: left_PFC, split: steady_intact}
  - {seed: left_IT, target: left_PFC, split: steady_lesioned}

path_models:
  left:
    model: |
      left_HC ~ left_IT
      left_PFC ~ left_IT + left_HC
    compare: {split: steady, groups: [intact, lesioned]}
    studentize: false # the stacked chi-square of McIntosh 1994, permuted over subjects
    cross_check: false

network_models:
  brain:
    repeats: 0
    scans:
      lesions:
        lesioned:
          - {side: left, source: IT, target: PFC, scale: 0}
          - {side: right, source: V1, target: V4, scale: 1.33}
  refit:
    networks: 1
    repeats: 0
    resamples: 0
    targets:
      condition: words
      split: blocks
      map: both
      within:
        V1: {sphere: [-10, -100, -4], radius: 12}
        V4: {sphere: [-32, -88, -14], radius: 12}
        IT: {sphere: [-48, -64, -16], radius: 12}
        HC: {sphere: [-22, -22, -12], radius: 12}
        PFC: {sphere: [-50, 34, -16], radius: 12}

full_size:
  data:
    phantom:
      subjects: 8
      voxel_mm: 6
      tasks: {words: {volumes: 150}, steady: {volumes: 150}}
  network_models:
    refit: {resamples: 99}
