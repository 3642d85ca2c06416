name: spm_auditory
title: Listening to words
description: One subject of SPM's auditory data, from raw scans to an activation map in MNI space.

data:
  bids: data/spm_auditory

preprocess: {smooth: 6}

activation:
  listening: {contrast: listening - rest, peaks: {cluster: 10}}
