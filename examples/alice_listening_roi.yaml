# Region time series with no header row: six language regions of 28 people who listened to a story
# (Brennan et al. 2016, CC BY 4.0). One subject's series are constant, and that subject is excluded.
name: alice_listening_roi
title: Language regions during story listening

data:
  timeseries: data/alice_listening_roi/10mm/{subject}-timecourses.txt
  columns: [LATL, RATL, LPTL, LIPL, LPreM, LIFG]
  tasks: listening
  tr: 2

splits:
  first: {half: first}
  second: {half: second}

# The series are detrended and kept below 0.08 Hz by default. Expect a mean r of 0.57 and t(26) = 13.0.
connections:
  - {seed: LIFG, target: LPTL}

# Which other regions follow from LIFG? One half of each run proposes, and the other tests.
rounds:
  language: {seed: LIFG, splits: [first, second], proposals: 2}
