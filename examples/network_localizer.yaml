# Targets from real scans: one subject's one-back localiser, as Winder 2007 takes them from theirs.
# The network still sees its words, and not this study's photographs. So this shows the route, and is no model of the task.
name: network_localizer
title: A network fitted to one person's visual responses
data: {bids: data/studyforrest_localizer}
preprocess: {smooth: 8, voxel_mm: 4}

activation:
  faces: {contrast: face - rest}

network_models:
  ventral:
    networks: 1
    repeats: 1
    targets:
      condition: face
      map: faces
      trim: 1 # the blocks last only 16 s
      baseline: 0.95 # visual cortex responds by several percent here
      within:
        V1: {sphere: [-10, -94, -4], radius: 14}
        V4: {sphere: [-32, -84, -14], radius: 14}
        IT: {sphere: [-44, -60, -16], radius: 14}
        HC: {sphere: [-22, -22, -12], radius: 12}
        PFC: {sphere: [-46, 30, -8], radius: 14}
