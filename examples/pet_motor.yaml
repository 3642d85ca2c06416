# Twelve PET scans of one subject, with and without left-hand finger opposition (Noll et al. 1996).
name: pet_motor
title: Finger opposition with the left hand, in PET

data:
  scans: pet_motor_scans.tsv
  orientation: neurological  # Analyze files do not say which side is left; their README does

preprocess: none  # they are already normalised and smoothed

activation:
  left_hand:
    contrast: active - baseline
    global: ancova
    permutations: 5000
