# Hampson, Peterson, Skudlarski, Gatenby and Gore (2002), Human Brain Mapping 15:247-262.
name: hampson2002
title: "Hampson 2002: connections proposed in one data set and tested in another"
description: >-
  The paper's Tables I and II are tested as data. Its scans are not public, so its whole method also runs on
  simulated raw scans, in which Wernicke's area drives Broca's, Broca's drives premotor cortex, and premotor
  cortex drives the caudate during listening. A decoy responds to speech but has no path. The paper's design has
  10 subjects with 7 runs of 340 volumes at TR 1 s; the reduced one has 8 subjects with 3 shorter runs at TR 2 s.
claims: hampson2002/claims.tsv

data:
  phantom:
    subjects: 8
    tr: 2
    voxel_mm: 8
    tasks:
      story: {runs: 1, volumes: 230, blocks: {conditions: [rest, speech], duration_s: 45, start_s: 10}}
      rest: {runs: 1, volumes: 200}
      listen: {runs: 1, volumes: 200}
    regions:
      wernicke: {centre: [-52, -44, 14], radius: 13, fluctuation: 0.8}
      broca: {centre: [-46, 22, 12], radius: 13, fluctuation: 0.8}
      premotor: {centre: [-34, -4, 52], radius: 13, fluctuation: 0.8}
      caudate: {centre: [-10, 8, 8], radius: 13, fluctuation: 0.8}
      decoy: {centre: [50, -24, 8], radius: 13, fluctuation: 0.8}
    activations:
      - {region: [wernicke, decoy], condition: speech, percent: 2}
      - {region: broca, condition: speech, percent: 1.5}
    paths:
      - {source: wernicke, target: broca, weight: 0.4}
      - {source: wernicke, target: broca, weight: 0.4, condition: [listen, speech]}
      - {source: broca, target: premotor, weight: 0.6}
      - {source: premotor, target: caudate, weight: 0.6, condition: [listen, speech]}
    noise: {voxel: 0.4, jerks: 1}

# The paper's mask, and its limits of 1 mm and 1 degree, which are the default. It did not smooth.
preprocess: {drop: 5, mask: intensity, smooth: 0, confounds: []}

splits:
  blocks: {task: story}
  steady: {task: [rest, listen]}

# Step 1a. The paper drops 3 volumes of each block, which is the default.
activation:
  speech: {split: blocks, contrast: speech - rest, method: blocks}

# Spheres stand in for Brodmann areas, so that this study needs no atlas. With one, Broca's search area is
# `within: {atlas: brodmann, labels: [44, 45], side: left}`.
regions:
  broca:
    within: {sphere: [-46, 22, 12], radius: 18}
    activation: {map: speech, t: 2, subjects: {"04": {t: 3}}}
  wernicke:
    within: {sphere: [-52, -44, 14], radius: 18}
    activation: {map: speech, t: 3, subjects: {"04": {t: 5}}}
  decoy:
    within: {sphere: [50, -24, 8], radius: 18}
    activation: {map: speech, t: 3}
  premotor: # step 2a
    within: {sphere: [-34, -4, 52], radius: 18}
    correlation: {seed: broca, split: steady, condition: rest, p: 0.05, subjects: {"03": {min_cluster: 1}}}
  caudate: # step 3a
    within: {sphere: [-10, 8, 8], radius: 15}
    correlation: {seed: premotor, split: blocks, condition: speech, p: 0.05}
  # For the path model: fixed, as it uses the steady runs, and alike in size, as a wider region dilutes its
  # signal and so rescales its paths.
  wernicke_core: {within: {sphere: [-52, -44, 14], radius: 10}}
  broca_core: {within: {sphere: [-46, 22, 12], radius: 10}}
  premotor_core: {within: {sphere: [-34, -4, 52], radius: 10}}
  caudate_core: {within: {sphere: [-10, 8, 8], radius: 10}}

# The paper's settings, where they are not the default. It names no detrending at this step; that is kept
# here, as the phantom's drift varies across the head and would widen the histograms.
connectivity:
  cleaning: {high_pass_hz: null, censor: after_filter, task_responses: keep}
  blocks: separate
  average: equal
  differences: standardized
  fit_beyond_mm: 0

connections:
  - {seed: broca, target: wernicke, table: hampson2002/table1.tsv}
  - {seed: premotor, target: broca, table: hampson2002/table2.tsv}
  - {seed: broca, target: wernicke, split: steady} # step 1b
  - {seed: premotor, target: broca, split: blocks} # step 2b
  - {seed: caudate, target: premotor, split: steady, conditions: listen} # step 3b
  - {seed: broca, target: decoy, split: steady}

seed_maps:
  - {seed: premotor, split: blocks, p: 0.05} # figure 4
  - {seed: premotor, split: steady, p: 0.05} # figure 5
  - {seed: premotor, minus: broca, split: steady, conditions: listen, p: 0.05} # figure 6

# Steps 2 and 3 again, with no hint of where to look.
rounds:
  language:
    seed: broca
    known: wernicke
    splits: [steady, blocks]
    conditions: [listen, speech]
    proposals: 1
    p: 0.05
    radius_mm: 14

path_models:
  language:
    model: |
      broca_core ~ wernicke_core
      premotor_core ~ broca_core
      caudate_core ~ premotor_core
    compare: {split: steady, conditions: [rest, listen]}
    cleaning: {high_pass_hz: null, censor: before_filter}

full_size:
  data:
    phantom:
      subjects: 10
      tr: 1
      tasks:
        story: {runs: 3, volumes: 340}
        rest: {runs: 2, volumes: 340}
        listen: {runs: 2, volumes: 340}
  preprocess: {drop: 10}
