# Resting series of 111 Harvard-Oxford regions in 353 people at four sites, with three different TRs.
# For a cohort of your own, change the paths under `data`, and name the columns of your table of participants.
name: abide_ho  # names the folder of results
title: Connectivity in autism, given site, age and motion
description: Data of ABIDE (Di Martino et al. 2014, Craddock et al. 2013), for non-commercial research only.

# Paths start from this file. A table has a row for each volume and a column for each region.
data:
  timeseries: data/abide_ho/rois_ho/*_{subject}_rois_ho.1D
  participants:                             # the table as ABIDE released it
    table: data/abide_ho/Phenotypic_V1_0b_preprocessed1.csv
    subject: SUB_ID
    missing: [-9999]
    labels:
      DX_GROUP: {1: autism, 2: control}
      SEX: {1: male, 2: female}
    rename: {SITE_ID: site, AGE_AT_SCAN: age, func_mean_fd: mean_fd}
  tr: {column: site, values: {NYU: 2, PITT: 1.5, UCLA_1: 3, USM: 2}}  # or one number of seconds
  groups: DX_GROUP

# ABIDE has filtered these series already, so they need no high-pass.
connectivity:
  cleaning: {detrend: true, low_pass_hz: 0.08, high_pass_hz: null}

# `random_half: first` and `second` would give halves that are balanced on diagnosis and site.
splits:
  odd: {subjects: odd}
  even: {subjects: even}

# Do the groups differ in any pair of regions, block of networks or connected set of edges?
# In all_edges.tsv, expect -0.172 between the left and right postcentral gyri (#1701 and #1702).
connectomes:
  autism:
    label_table: data/abide_ho/networks.tsv  # gives each numbered column a name and a network
    splits: [odd, even]                      # the first half proposes edges, and the second tests them
    groups: autism - control                 # or a slope, such as `predictor: age`
    covariates: [site, age, mean_fd]         # the autism group moved more
    components: {p: 0.001}

# Would other reasonable choices have changed the answer?
variants:
  mean_signal_removed: {connectivity: {cleaning: {global_signal: true}}}
  still_heads: {data: {include: [mean_fd < 0.2]}}
  motion_ignored: {connectomes: {autism: {covariates: [site, age]}}}
  males_only: {data: {include: [SEX == male]}}
