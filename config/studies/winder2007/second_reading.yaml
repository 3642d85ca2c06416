# The bundled network with the working memory of the predecessor model (Tagamets and Horwitz 1998; Horwitz et al. 2005).
# Unmarked values are those of its public-domain simulator. The response units and D1 → IT stay as they are bundled.
#
# That simulator clears its memory by force after each trial, and Winder et al. (2007) do not. Here the end of attention
# has to clear it, so two values are a fit: the best of the ten circuits of `python -m benchmarks.network_circuits`.
based_on: bundled

attention: {low: 0.05}

populations:
  D1: {excitatory: {threshold: 0.3}}
  D2: {excitatory: {threshold: 0.345}} # a fit; was 0.3
  match: {excitatory: {threshold: 0.33}} # these two are fitted with the decision weights
  mismatch: {excitatory: {threshold: 0.683}}

pathways:
  - {source: attention, target: D2, weight: 0.24} # a fit; was 0.05
  - {source: cue, target: D2, weight: 0.07}
  - {source: cue, target: D1, weight: 0.05}
  - {source: D1, target: D2, weight: 0.105}
  - {source: D1, target: cue, weight: 0.02}
  - {source: D2, target: D1, weight: 0.1}
  - {source: response, target: D2, weight: 0.065}

  # Fitted on training trials by `python -m benchmarks.network_decision` with this file.
  - {source: response, target: match, weight: 4.42}
  - {source: cue, target: mismatch, weight: 7.87}
  - {source: D1, target: mismatch, weight: 2.05}
  - {source: D2, target: mismatch, weight: -0.25}
  - {source: response, target: mismatch, weight: -4.41}
