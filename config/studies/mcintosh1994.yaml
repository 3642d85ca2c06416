name: mcintosh1994
title: "McIntosh 1994: visual pathways in object and spatial vision"
description: >-
  Stacked path models of regional blood flow in 17 subjects, refitted to the correlations of the paper's Table 1.
  Regions are Brodmann areas of the right (r) and left (l) hemisphere. Four models test the right hemisphere. The
  paper's test, χ²(11) = 31.61, is that of right_feedforward. The others add the feedback path or change the
  residual variances, so their χ² is not comparable with it.
claims: mcintosh1994/claims.tsv

region_components:
  # The paper analysed all 87 regions of its template. Table 1 holds only the 14 that it kept.
  hemispheres:
    groups: &table_1
      object: {matrix: mcintosh1994/object.tsv, n: 17}
      spatial: {matrix: mcintosh1994/spatial.tsv, n: 17}
    missing: complete  # two cells of the object task are not legible in our copy of the table
    sets:
      right: [17/18(r), 19v(r), 37(r), 21(r), 19d(r), 7(r), 46(r)]
      left: [17/18(l), 19v(l), 37(l), 21(l), 19d(l), 7(l), 46(l)]

path_models:
  # The paper's omnibus test has 11 df, so it was made before the feedback path was added.
  right_feedforward:
    model: &feedforward |
      19v(r) ~ 17/18(r)
      37(r) ~ 19v(r)
      21(r) ~ 37(r) + 7(r)
      19d(r) ~ 17/18(r) + 19v(r)
      7(r) ~ 37(r) + 19d(r)
      46(r) ~ 21(r) + 19d(r) + 7(r)
    groups: *table_1
    residuals: {default: 0.35, 17/18(r): 1.0}
    subsets:
      ventral stream: [19v(r) ~ 17/18(r), 37(r) ~ 19v(r), 21(r) ~ 37(r), 46(r) ~ 21(r)]
      dorsal stream: [19d(r) ~ 17/18(r), 7(r) ~ 19d(r), 46(r) ~ 19d(r) + 7(r)]
      between streams: [19d(r) ~ 19v(r), 7(r) ~ 37(r), 21(r) ~ 7(r)]
    nested:
      37 to 7: {drop: 7(r) ~ 37(r), paths: equal}
      7 to 21: {drop: 21(r) ~ 7(r), paths: equal}
      feedback: {add: 19v(r) ~ 46(r)}
    positions: &right_view
      17/18(r): [0, 2]
      19v(r): [1.2, 0.2]
      37(r): [3.7, 0.5]
      21(r): [6.2, 1]
      19d(r): [1.4, 3.5]
      7(r): [3.6, 4.6]
      46(r): [7, 3.2]
    sides: [posterior, anterior]
    resamples: 20000

  # Figure 2 and Table 2.
  right: &right
    model: |
      19v(r) ~ 17/18(r) + 46(r)
      37(r) ~ 19v(r)
      21(r) ~ 37(r) + 7(r)
      19d(r) ~ 17/18(r) + 19v(r)
      7(r) ~ 37(r) + 19d(r)
      46(r) ~ 21(r) + 19d(r) + 7(r)
    groups: *table_1
    residuals: {default: 0.35, 17/18(r): 1.0}
    positions: *right_view
    sides: [posterior, anterior]
    resamples: 2000

  # Not in the paper: the same test without its assumption about the residual variances.
  right_free_residuals:
    model: *feedforward
    groups: *table_1
    power: [17, 34]
    positions: *right_view
    sides: [posterior, anterior]
    resamples: 2000

  # Figure 3. The tasks are pooled if the calibrated test finds no difference.
  left: &left
    model: |
      19v(l) ~ 17/18(l)
      37(l) ~ 19v(l)
      21(l) ~ 37(l) + 7(l)
      19d(l) ~ 17/18(l) + 19v(l)
      7(l) ~ 37(l) + 19d(l)
      46(l) ~ 21(l) + 19d(l) + 7(l)
    groups: *table_1
    missing: complete
    residuals: {default: 0.35, 17/18(l): 1.0}
    pool: auto
    nested:
      feedback: {add: 19v(l) ~ 46(l), paths: equal}
    positions:
      17/18(l): [0, 2]
      19v(l): [-1.2, 0.2]
      37(l): [-3.7, 0.5]
      21(l): [-6.2, 1]
      19d(l): [-1.4, 3.5]
      7(l): [-3.6, 4.6]
      46(l): [-7, 3.2]
    sides: [anterior, posterior]
    resamples: 2000

  # Figures 4 and 5 and Table 3. The paper reports one value for both directions between the areas 17/18,
  # and tying them gives its 17 df.
  interhemispheric: &interhemispheric
    model: |
      17/18(r) ~ c(object, spatial)*17/18(l)
      17/18(l) ~ c(object, spatial)*17/18(r)
      19v(r) ~ 19v(l); 19v(l) ~ 19v(r)
      37(r) ~ 37(l); 37(l) ~ 37(r)
      21(r) ~ 21(l); 21(l) ~ 21(r)
      19d(r) ~ 19d(l); 19d(l) ~ 19d(r)
      7(r) ~ 7(l); 7(l) ~ 7(r)
      46(r) ~ 46(l); 46(l) ~ 46(r)
      7(r) ~ 19d(l); 7(l) ~ 19d(r)
      37(r) ~ 46(l); 37(l) ~ 46(r)
    groups: *table_1
    missing: complete
    fix: [right, left]
    residuals: {default: 0.35, 17/18(r): 1.0, 17/18(l): 1.0}
    nested:
      19d to opposite 7: {drop: [7(r) ~ 19d(l), 7(l) ~ 19d(r)], paths: equal}
      46 to opposite 37: {drop: [37(r) ~ 46(l), 37(l) ~ 46(r)], paths: equal}
    positions:
      17/18(l): [-1.6, 0]
      19v(l): [-3, 1]
      19d(l): [-1.4, 2.1]
      7(l): [-1.6, 3.5]
      37(l): [-3.4, 4.6]
      21(l): [-3, 5.9]
      46(l): [-1.5, 7]
      17/18(r): [1.6, 0]
      19v(r): [3, 1]
      19d(r): [1.4, 2.1]
      7(r): [1.6, 3.5]
      37(r): [3.4, 4.6]
      21(r): [3, 5.9]
      46(r): [1.5, 7]
    sides: [left, right]
    resamples: 1000

  # A second reading. The text gives residual variances of 0.35, but 0.5 gives Table 2. It is the best of the four
  # values 0.35, 0.45, 0.5 and 0.55 on that table, so that is a fit. Table 3 is then a prediction.
  right_second_reading:
    <<: *right
    residuals: {default: 0.5, 17/18(r): 1.0}
    resamples: 500
  left_second_reading:
    <<: *left
    residuals: {default: 0.5, 17/18(l): 1.0}
    nested: {}
    resamples: 500
  interhemispheric_second_reading:
    <<: *interhemispheric
    fix: [right_second_reading, left_second_reading]
    residuals: {default: 0.5, 17/18(r): 1.0, 17/18(l): 1.0}
    nested: {}
    each_path: false
    resamples: 200

full_size:
  path_models:
    right: {resamples: 20000}
    right_free_residuals: {resamples: 20000}
    left: {resamples: 20000}
    interhemispheric: {resamples: 10000}
