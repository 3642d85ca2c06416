# Do the paths from V1 through V5 to parietal cortex differ with attention? Three regions of one subject who
# watched moving dots with and without attending to them (Büchel and Friston 1997).
name: spm_attention_roi
title: Attention to visual motion

data:
  timeseries: data/spm_attention_roi/timeseries.tsv
  events: data/spm_attention_roi/events.tsv
  tr: 3.22

path_models:
  attention:
    model: |
      V5 ~ V1
      SPC ~ V5
    compare:
      # The conditions overlap: attention lies within motion.
      conditions:
        no_attention: {during: Motion, without: Attention}
        attention: Attention
    settle_s: 6  # blocks last 32 s
    cleaning: {low_pass_hz: null}
    nested:
      V1 to SPC: {add: SPC ~ V1}
  # Does parietal cortex modulate the path from V1 to V5? The interaction `V1:SPC` is that question.
  modulation:
    model: |
      V5 ~ V1 + SPC + m*V1:SPC
      modulation := m
