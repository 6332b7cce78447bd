# Kangasharju, Roberts and Ross, Figure 5: the gain of two peers that are 2 hops apart.
problem: cooperation
demand: {kind: zipf, objects: 1000}  # the paper's
capacity: 50                         # the paper's
peer_distance: 2                     # the paper's
algorithms: [cooperative]
sweep:
  demand.skew: [0.6, 0.8]            # the paper's
  origin_distance: [2, 4, 6]         # 6 is the paper's; the others are assumed
  shared: 0..50
figure:
  title: Gain from cooperation
  x: shared
  y: gain
  panels: demand.skew
claims:
  - says: Cooperation gains nothing once the peer is as far as the origin
    column: gain
    where: {origin_distance: 2}
    at_most: 0
  - says: The gain grows with the distance to the origin
    column: gain
    where: {shared: [0, 10, 20, 30, 40, 49]}
    rises_with: origin_distance
  - says: The best gain at origin distance 6 is 0.27 hops
    paper: 0.27; that it is from this figure is an inference
    column: gain
    where: {origin_distance: 6}
    take: max
    at_least: 0.26
    at_most: 0.28
    in_part: within 0.01 hops, and at a peer distance that we inferred
