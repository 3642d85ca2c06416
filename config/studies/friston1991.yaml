name: friston1991
title: "Friston 1991: a modulated word store, tested with PET"
description: >-
  A network model predicts that the store of words is least active in verbal fluency and most active in
  lexical decision. The model is run as published. The paper's scans are not public, so its PET analysis
  runs on simulated scans of the same design, with the effects that it reports planted in them.
seed: 0
claims: friston1991/claims.tsv

data:
  phantom:
    modality: pet
    subjects: 4
    conditions: [rest1, rest2, counting, lexical, animals, letter]
    voxel_mm: 6
    noise: {motion_mm: 0, anatomy: 0}
    global_percent: {lexical: 3, animals: 3, letter: 3}
    # The signs and the order are the paper's. The sizes, and the last two centres, are ours.
    regions:
      left_temporal:
        centre: &temporal {talairach: [-54, -20, 4]}
        radius: 16
        percent: {rest1: 5, rest2: 5, lexical: 12, animals: -12, letter: -12}
      right_temporal:
        centre: {talairach: [54, -20, 4]}
        radius: 16
        percent: {animals: -10, letter: -10}
      left_prefrontal:
        centre: &prefrontal [-42, 26, 26]
        radius: 16
        percent: {rest1: -3, rest2: -3, lexical: -4, animals: 14, letter: 14}

# The paper smooths over 10 pixels, taken here as 2 mm each.
preprocess: {realign: false, space: given, smooth: 20}

# The paper pools the scans of its four subjects, so every test here speaks of those four only.
activation:
  intrinsic:
    contrast: (animals + letter) / 2 - counting
    global: ancova
    inference: fixed_effects
    means_at: &points {left_temporal: *temporal, left_prefrontal: *prefrontal}
  extrinsic:
    contrast: lexical - counting
    inference: fixed_effects
  down_and_up:
    conjunction: [-intrinsic, extrinsic]
    means_at: *points
  intrinsic_vs_extrinsic:
    contrast: (animals + letter) / 2 - lexical
    inference: fixed_effects
    means_at: *points
  with_prefrontal:
    correlation: {seed: *prefrontal, p: 0.01}
    means_at: {left_temporal: *temporal}

regions:
  left_temporal:
    within: {sphere: *temporal, radius: 8}

word_stores:
  words:
    repeats: 200
    other_readings: false
    published: friston1991/figure1.tsv
    test:
      region: left_temporal
      intrinsic: [animals, letter]
      control: counting
      extrinsic: lexical
      inference: fixed_effects

# Heads differ and move, so the scans are realigned and normalised. The sweep is repeated under each other
# reading of what the paper leaves open.
full_size:
  data:
    phantom: {voxel_mm: 4, noise: {motion_mm: 0.5, anatomy: 1}}
  preprocess: {realign: true, space: mni}
  activation:
    intrinsic: {permutations: 5000}
    extrinsic: {permutations: 5000}
    intrinsic_vs_extrinsic: {permutations: 5000}
  word_stores:
    words: {repeats: 1000, other_readings: true}
