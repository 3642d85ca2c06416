# One subject's area MT, with six kinds of event in quick succession: the responses overlap.
name: nitime_events
title: Overlapping responses in area MT

data:
  timeseries: data/nitime_roi/event_related_fmri.csv
  tr: 2
  events: {column: events}

bold_models:
  as_marked:
    # The file does not say how long a stimulus lasted. The timeline assumes 1 s.
    timeline: bold_models/motion_timeline.tsv
    curves: {method: deconvolve, scans: 12, before: 1}
    modules: {visual: bold}

  # The curves above have already risen at the marked volume, and are flat one scan before it. No response can
  # do that, so this model starts each trial a scan earlier. The shift comes from the curves, not from a record.
  one_scan_earlier:
    timeline: bold_models/motion_timeline.tsv
    curves: {method: deconvolve, scans: 12, before: 1, onset_shift_s: -2}
    modules: {visual: bold}
    held_out: [5, 6]
