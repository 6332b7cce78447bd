# Kangasharju, Roberts and Ross, Figure 1: the heuristics with 1,000 objects.
# The paper's graphs are not ours to ship. For a real one, drop the axis and name its file:
#   --set 'topology={kind: file, path: as19990111.txt}'
problem: replication
topology: {kind: as-like}
sites: leaves                                # the paper's
demand: {kind: zipf, objects: 1000}          # the paper's
objects: {kind: uniform, low: 1, high: 100}  # the range is assumed
algorithms: [random, popularity, greedy-single, greedy-global]
compare_to: origin-only
sweep:
  topology.nodes: [549, 767]                 # the paper's
  demand.skew: [0.6, 1.0]                    # the paper's
  capacity: [1%, 5%, 10%, 25%]               # assumed
figure:
  title: Replication heuristics with 1,000 objects
  x: capacity
  y: ratio
  panels: topology.nodes
claims:
  - says: Greedy-Global beats Greedy-Single
    where: {algorithm: greedy-global}
    over: {algorithm: greedy-single}
    at_most: 1
  - says: Greedy-Single beats Popularity
    where: {algorithm: greedy-single}
    over: {algorithm: popularity}
    at_most: 1
  - says: Random is the worst at skew 1.0, where the paper plots it
    where: {algorithm: popularity, demand.skew: 1.0}
    over: {algorithm: random}
    at_most: 1
  - says: Random is the worst at skew 0.6 too
    where: {algorithm: popularity, demand.skew: 0.6}
    over: {algorithm: random}
    at_most: 1
    reproduces: false
  - says: Random gives no substantial reduction, even at large capacities
    paper: no figure; less than a third is assumed
    column: ratio
    where: {algorithm: random, capacity: 25%}
    at_least: 0.667
    reproduces: false
  - says: Greedy-Global improves on Popularity by up to 24% (give or take 3 points)
    paper: 0.76
    where: {algorithm: greedy-global}
    over: {algorithm: popularity}
    take: min
    at_least: 0.73
    at_most: 0.79
    in_part: the 3 points are ours; the real graphs give 17% to 33%
  - says: At skew 1.0, 5% of the catalogue halves the hops
    paper: a small amount
    column: ratio
    where: {algorithm: [popularity, greedy-single, greedy-global], demand.skew: 1.0, capacity: 5%}
    at_most: 0.5
  - says: At skew 0.6, 25% of the catalogue halves the hops
    paper: up to 25%
    column: ratio
    where: {algorithm: [popularity, greedy-single, greedy-global], demand.skew: 0.6, capacity: 25%}
    at_most: 0.5
  # Section 6 sets these differences beside the 0.2 hops that two cooperating peers gain.
  - says: Popularity is typically within 0.05 hops of Greedy-Single
    paper: typically; half of the points are assumed
    where: {algorithm: popularity}
    minus: {algorithm: greedy-single}
    at_most: 0.05
    share: 0.5
  - says: Popularity is 0.1 to 0.15 hops above Greedy-Global
    paper: 0.1 to 0.15
    where: {algorithm: popularity}
    minus: {algorithm: greedy-global}
    at_least: 0.1
    at_most: 0.15
    reproduces: false
  - says: Cooperation gains more than the change from Popularity to Greedy-Global
    paper: 0.2 hops by cooperation
    where: {algorithm: popularity, demand.skew: 1.0}
    minus: {algorithm: greedy-global}
    at_most: 0.2
    in_part: only at skew 1.0
  - says: Cooperation gains more than that change at skew 0.6 too
    paper: 0.2 hops by cooperation
    where: {algorithm: popularity, demand.skew: 0.6}
    minus: {algorithm: greedy-global}
    at_most: 0.2
    reproduces: false
