# Kangasharju, Roberts and Ross, section 6: the best gain of two peers with a million objects.
problem: cooperation
demand: {kind: zipf, objects: 1_000_000}  # the paper's
capacity: 2000                            # the paper's
origin_distance: 6                        # the paper's
algorithms: [best]
sweep:
  demand.skew: 0.6..1.0                   # assumed: the text names no skew for this result
  peer_distance: [1, 2]                   # the paper's two; it does not say which is meant
figure:
  title: The best gain from cooperation with a million objects
  y: gain
  ylim: [0, null]
claims:
  - says: Cooperation still gains with a million objects
    column: gain
    at_least: 0.000001
  - says: The best gain is about 0.2 hops
    paper: 0.2
    column: gain
    where: {peer_distance: 1}
    take: max
    at_least: 0.15
    at_most: 0.25
    in_part: only for neighbours at the best skew, and rounded to one digit
  - says: It is about 0.2 at peer distance 2 too, where 1,000 objects give the paper's 0.27
    paper: 0.2
    column: gain
    where: {peer_distance: 2}
    take: max
    at_least: 0.15
    at_most: 0.25
    reproduces: false
