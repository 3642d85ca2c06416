# The bundled network, fitted to the regional activity of two groups (Winder 2007, Table 2).
name: two_groups
title: A network fitted to two groups
network_models:
  words:
    targets: ../../config/studies/winder2007/targets.tsv
    networks: 1
    repeats: 0
