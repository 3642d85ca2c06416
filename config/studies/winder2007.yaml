name: winder2007
title: "Winder 2007: a neural network fitted to fMRI"
description: >-
  A network of Wilson-Cowan units in two hemispheres matches words over a delay. Its weights between regions are
  fitted to the activity of healthy volunteers and of volunteers with schizophrenia (the paper's Table 2). The paper
  omits most of the network's parameters, so this is a rebuild and its absolute weights are its own.

claims: winder2007/claims.tsv

network_models:
  words:
    targets: winder2007/targets.tsv
    networks: 1
    recovery: {sets: 5}
    recurrence:
      group: schizophrenia
      weights: &quick_sweep [0.57, 0.575, 0.58, 0.59, 0.6, 0.61, 0.62, 0.63]
      repeats: 1
    published: &published
      weights: winder2007/weights.tsv
      memory_from: 0.575
      perseveration_from: 0.62

  # A second reading of Figures 6 and 7, with the working memory of the predecessor model. Two of its values are the
  # best of ten circuits. Its accuracy, the limits of its memory and how far the correlation moves are therefore a fit.
  second_reading:
    network: winder2007/second_reading.yaml
    targets: winder2007/targets.tsv
    networks: 1
    recurrence: {group: schizophrenia, weights: *quick_sweep, networks: 3, repeats: 1}
    published: *published

full_size:
  network_models:
    words:
      networks: 10
      learning: {compare_methods: true}
      recovery: {sets: 20}
      recurrence: &full_sweep
        weights: [0.57, 0.575, 0.58, 0.585, 0.59, 0.595, 0.6, 0.605, 0.61, 0.615, 0.62, 0.625, 0.63]
        networks: 8 # the correlation depends more on the wiring than on the trials
        repeats: 2
    second_reading:
      networks: 10
      recurrence: *full_sweep
