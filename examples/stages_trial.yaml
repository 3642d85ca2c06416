# A trial: 55 people with a first psychosis, of whom 37 were scanned again after 3 months.
name: stages_trial
title: Does medication change connectivity?
description: Data of the STAGES trial (Pope, Chopra, Holmes et al. 2025), under the Apache licence 2.0.

data:
  # Each row is one of 60 regions. The files name none, so the regions are numbered from 1.
  timeseries: data/stages_sessions/ses-{session}/ts_sub-{subject}_ses-{session}.txt
  rows: regions
  tr: 2  # the source gives none; with 2 s, the series lie in the usual band
  participants:
    - data/stages_sessions/arms.tsv
    - table: data/stages_sessions/bprs_change_scores.txt  # a row for each person and time point
      where: [timepoint == 4]
      rename: {outcome: symptoms}
  groups: arm

# The series are denoised and band-passed already.
connectivity:
  cleaning: {low_pass_hz: null, high_pass_hz: null}

splits:
  before: {session: 1}
  after: {session: 2}

connectomes:
  # The arms were assigned at random, so each change is adjusted for its own baseline.
  # In all_edges.tsv, expect 0.035 between the regions 1 and 2, and nothing that passes.
  treatment:
    contrast: after - before
    baseline: before
    groups: medication - placebo
  # Does connectivity before the treatment go with the later change in symptoms?
  prognosis:
    split: before
    predictor: symptoms

variants:
  unadjusted: {connectomes: {treatment: {baseline: null}}}
