# The whole chain on raw scans in native space: one slice of one subject who viewed eight kinds of object in
# 12 runs (Haxby et al. 2001, CC BY-SA 3.0). The odd runs define the regions, and the even runs test them.
name: haxby_slice
title: Ventral temporal cortex during object viewing

data:
  bids: data/haxby_slice

preprocess: {space: native, smooth: 4}  # one slice cannot be registered to a template

splits:
  odd: {runs: odd}
  even: {runs: even}

# These onsets already allow for the haemodynamic delay: the signal rises at once.
activation:
  houses: {split: odd, contrast: house - face, response: none}
  objects:
    split: odd
    contrast: (bottle + cat + chair + face + house + scissors + shoe) / 7 - rest
    response: none

# Coordinates are millimetres in the images' own space, and the sides are those of their headers.
regions:
  lateral_right:
    within: {sphere: [36, 8, 0], radius: 12}
    activation: {map: objects, t: 3}
  medial_right:
    within: {sphere: [20, 24, 0], radius: 12}
    activation: {map: houses, t: 3}
  medial_left:
    within: {sphere: [-20, 26, 0], radius: 12}
    activation: {map: houses, t: 3}

connections:
  - {seed: medial_left, target: medial_right, split: even}

path_models:
  ventral:
    model: |
      medial_right ~ lateral_right
      medial_left ~ medial_right
    compare:
      split: even
      conditions:
        animate: [face, cat]
        inanimate: [house, chair, shoe, bottle, scissors]
    # Blocks last 22.5 s: too short to wait 18 s, or to tell apart after a low-pass filter.
    settle_s: 2.5
    cleaning: {low_pass_hz: null}
    positions: {medial_left: [-20, 26], medial_right: [20, 24], lateral_right: [36, 8]}
    sides: [left, right]
