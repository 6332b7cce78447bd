# Kangasharju, Roberts and Ross, Figure 2: 10,000 objects. The paper leaves out Greedy-Global here.
# For a real graph:  --set 'topology={kind: file, path: as19991208.txt}'
problem: replication
topology: {kind: as-like}
sites: leaves                                # the paper's
demand: {kind: zipf, objects: 10000}         # the paper's
objects: {kind: uniform, low: 1, high: 100}  # the range is assumed
algorithms: [random, popularity, greedy-single, greedy-global]
compare_to: origin-only
sweep:
  topology.nodes: [767, 1477]                # the paper's
  demand.skew: [0.6, 1.0]                    # the paper's
  capacity: [1%, 5%, 10%, 25%]               # assumed
figure:
  title: Replication heuristics with 10,000 objects
  x: capacity
  y: ratio
  panels: topology.nodes
claims:
  - says: Greedy-Single and Popularity differ by little (under 5%)
    paper: minimal
    where: {algorithm: greedy-single}
    over: {algorithm: popularity}
    at_least: 0.95
    at_most: 1.05
  - says: Random is the worst
    where: {algorithm: [popularity, greedy-single, greedy-global]}
    over: {algorithm: random}
    at_most: 1
    reproduces: false
  - says: Greedy-Global stays ahead of the other two with 10,000 objects
    where: {algorithm: [popularity, greedy-single]}
    over: {algorithm: greedy-global}
    at_least: 1
