name: studyforrest_localizer
title: A visual localizer
description: One run of the studyforrest localizer (Sengupta 2016), from raw oblique scans to MNI space.

data:
  bids: data/studyforrest_localizer

activation:
  vision:
    contrast: (body + face + house + object + scene + scramble) / 6 - rest
    peaks: {cluster: 10}
  places:
    contrast: (house + scene) / 2 - (body + face) / 2
    peaks: {cluster: 10}
