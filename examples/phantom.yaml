# The whole chain on three small simulated subjects. It needs no data: arcuate run examples/phantom.yaml
name: phantom
title: A small simulated language study

data:
  phantom:
    subjects: 3
    voxel_mm: 9
    tasks:
      story: {volumes: 60, blocks: {conditions: [rest, speech]}}
      rest: {volumes: 100}
      listen: {volumes: 100}
    regions:
      wernicke: {centre: [-52, -44, 14], radius: 16, fluctuation: 1}
      broca: {centre: [-46, 22, 12], radius: 16}
    activations:
      - {region: [wernicke, broca], condition: speech, percent: 4}
    paths:
      - {source: wernicke, target: broca, weight: 0.4}
      - {source: wernicke, target: broca, weight: 0.6, condition: listen}

splits:
  blocks: {task: story}
  steady: {task: [rest, listen]}

activation:
  speech: {split: blocks, contrast: speech - rest}

regions:
  broca:
    within: {sphere: [-46, 22, 12], radius: 20}
    activation: {map: speech, t: 2}
  wernicke:
    within: {sphere: [-52, -44, 14], radius: 20}
    activation: {map: speech, t: 2}

connections:
  - {seed: broca, target: wernicke, split: steady}

path_models:
  language:
    model: broca ~ wernicke
    compare: {split: steady, conditions: [rest, listen]}
