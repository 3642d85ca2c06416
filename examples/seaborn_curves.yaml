# Ready-made curves of 14 subjects in two regions (Waskom, Frank and Wagner 2017).
name: seaborn_curves
title: Cue and stimulus responses in frontal and parietal cortex

bold_models:
  control:
    # Two illustrative models, not the authors': a stimulus takes more work than a cue, or the same.
    timeline: bold_models/cue_timeline.tsv
    rivals: {equal_work: bold_models/equal_timeline.tsv}
    curves:
      table: data/seaborn_fmri/fmri.csv
      columns: {condition: event, time: timepoint}
      # The file does not give its time unit. One second is assumed, and the fitted times scale with it.
      time_unit_s: 1
      baseline: 2
    modules: {control: [frontal, parietal]}
