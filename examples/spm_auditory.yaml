# One person heard words in blocks of 42 s, with rest between them.
# For scans of your own, name your BIDS folder and your conditions. With more subjects, the group is tested too.
name: spm_auditory  # names the folder of results
title: Listening to words
description: >-
  One subject of SPM's auditory data, from raw scans to an activation map in MNI space. Data of Rees, Friston and
  the FIL methods group, for personal education and evaluation only.

# Paths start from this file. To start from fMRIPrep's output, add its folder as `derivatives`.
data:
  bids: data/spm_auditory

# Raw scans are corrected for motion, registered to MNI space and smoothed by 6 mm. `preprocess` changes that.

# Where is the brain active? The conditions are the events' trial_type, and `rest` is the time between them.
# Expect a peak in the auditory cortex on each side.
activation:
  listening: {contrast: listening - rest, peaks: {cluster: 10}}
