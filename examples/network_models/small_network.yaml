# A small network to start your own from: one side, four regions, and two routes into the last.
sides: [left]
grid: [6, 8]
reference: V1
stimulus: {name: retina, low: 0.05, high: 0.9}
phases: {cue: 50, delay: 50, probe: 50, intertrial: 50}
iteration_s: 0.02
hebbian: {presentations: 2, final: 50}

populations:
  edges: {region: V1}
  objects: {region: IT}
  episodes: {region: HC}
  goals: {region: PFC}

pathways:
  - {source: retina, target: edges, weight: 0.14, fan_out: [3, 3], spread: 0.5}
  - {source: edges, target: objects, weight: 0.12, fan_out: [3, 3], sparseness: 0.5, spread: 0.8, learning: [hebbian, gains]}
  - {source: objects, target: episodes, weight: 0.1, fan_out: [1, 3], spread: 0.8, learning: gains}
  - {source: [objects, episodes], target: goals, weight: 0.06, fan_out: [3, 1], spread: 0.8, learning: gains}
  - {source: goals, target: objects, onto: inhibitory, weight: 0.01, kind: feedback}

words: [LT, TO, OL]
letters:
  L: "#.. #.. #.. #.. ###"
  T: "### .#. .#. .#. .#."
  O: "### #.# #.# #.# ###"
