# Resting series of 111 Harvard-Oxford regions in 353 people at four sites, with three different TRs.
# For a cohort of your own, change the paths under `data`, and name the columns of your table of participants.
name: abide_ho  # names the folder of results
title: Connectivity in autism, given site, age and motion
description: Data of ABIDE (Di Martino et al. 2014, Craddock et al. 2013), for non-commercial research only.

# Paths start from this file. A table has a row for each volume and a column for each region.
data:
  timeseries: data/abide_ho/rois_ho/*_{subject}_rois_ho.1D
  participants: data/abide_ho/participants.tsv
  tr: {column: tr}   # or a number of seconds, if it is the same for everyone
  groups: diagnosis  # a column of the participants

# `random_half: first` and `second` would give halves that are balanced on diagnosis and site.
splits:
  odd: {subjects: odd}
  even: {subjects: even}

# Do the groups differ in any pair of regions?
# In all_edges.tsv, expect -0.176 between the left and right postcentral gyri (#1701 and #1702).
connectomes:
  autism:
    label_table: data/abide_ho/regions.tsv  # names the numbered columns
    splits: [odd, even]                     # the first half proposes edges, and the second tests them
    groups: autism - control                # or a slope, such as `predictor: age`
    covariates: [site, age, mean_fd]        # the autism group moved more
