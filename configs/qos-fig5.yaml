# Tang and Xu, Figure 5, with the 1-greedy heuristics at 500 servers, which the paper leaves out.
# For the paper's 1,000 graphs:  --set repeats=1000
problem: qos
topology: {kind: waxman, beta: 0.2}  # beta is assumed; the mean degree is the paper's
algorithms:
  [0-greedy-insert, 0-greedy-delete, 0-better-greedy,
   1-greedy-insert, 1-greedy-delete, 1-better-greedy, best]
compare_to: lp
sweep:
  qos:  # as in the paper, where the ratios of Figure 3 are highest
    - {kind: constant, mean: 1000}
    - {kind: uniform, mean: 10000}
  topology.nodes: [20, 50, 100, 200, 500]
repeats: 10
check: {repeats: 1}
figure:
  title: QoS-aware placement as the network grows
  x: topology.nodes
  y: ratio
  panels: qos
  logx: true
claims:
  - says: The ratio of 0-Better-Greedy is higher at 500 servers than at 20
    column: ratio
    where: {algorithm: 0-better-greedy, topology.nodes: 500}
    minus: {topology.nodes: 20}
    at_least: 0
  - says: From 100 to 500 servers that ratio grows mildly (by under 0.1)
    paper: mild
    column: ratio
    where: {algorithm: 0-better-greedy, topology.nodes: 500}
    minus: {topology.nodes: 100}
    at_most: 0.1
