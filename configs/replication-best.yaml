# Beyond the paper: our own method and its lower bound, in the setting of Figure 1.
problem: replication
topology: {kind: as-like, nodes: 549}
demand: {kind: zipf, objects: 1000}
objects: {kind: uniform, low: 1, high: 100}
algorithms: [greedy-global, best]
compare_to: origin-only
sweep:
  demand.skew: [0.6, 1.0]
  capacity: [1%, 25%]
# C libraries may round Zipf's powers differently in the last bit, which changes the local search.
check: {tolerance: 0.002}
figure:
  title: Greedy-Global against best
  x: capacity
  y: ratio
  panels: demand.skew
  kind: bar
claims:
  - says: best costs at least 10% less than Greedy-Global
    where: {algorithm: best}
    over: {algorithm: greedy-global}
    at_most: 0.9
  - says: best is proved within 2% of the optimum
    column: gap
    where: {algorithm: best}
    at_most: 0.02
