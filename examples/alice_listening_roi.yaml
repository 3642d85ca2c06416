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

# By default the series lose their drift and are kept below 0.08 Hz. Expect a mean r of 0.64 and t(26) = 15.2.
connections:
  - {seed: LIFG, target: LPTL}

# Which other regions follow from LIFG? One half of each run proposes, and the other tests.
rounds:
  language: {seed: LIFG, splits: [first, second], proposals: 2}
