# Tang and Xu, Figure 3: equal storage costs. For the paper's 1,000 graphs:  --set repeats=1000
problem: qos
topology: {kind: waxman, nodes: 100, links: 315, beta: 0.2}  # beta is assumed
storage_cost: {kind: constant, mean: 1000}  # the paper's, as are alpha 0.5 and update rate 1
algorithms:
  [0-greedy-insert, 0-greedy-delete, 0-better-greedy,
   1-greedy-insert, 1-greedy-delete, 1-better-greedy, best, optimal]
compare_to: lp
sweep:
  qos.kind: [constant, uniform]
  qos.mean: [100, 200, 400, 600, 800, 1000, 1500, 2000, 4000, 10000, 30000, 300000]  # assumed
repeats: 20
check: {repeats: 1}
figure:
  title: QoS-aware placement with equal storage costs
  x: qos.mean
  y: ratio
  panels: qos.kind
  logx: true
claims:
  - says: 0-Better-Greedy is within 30% of the LP bound for constant requirements
    paper: 1.30
    column: ratio
    where: {algorithm: 0-better-greedy, qos.kind: constant}
    at_most: 1.30
  - says: 1-Better-Greedy is within 19% of the LP bound for constant requirements
    paper: 1.19
    column: ratio
    where: {algorithm: 1-better-greedy, qos.kind: constant}
    at_most: 1.19
  - says: 0-Better-Greedy is within 10% of the LP bound for uniform requirements
    paper: 1.10
    column: ratio
    where: {algorithm: 0-better-greedy, qos.kind: uniform}
    at_most: 1.10
    reproduces: false
  - says: 1-Better-Greedy is within 9% of the LP bound for uniform requirements
    paper: 1.09
    column: ratio
    where: {algorithm: 1-better-greedy, qos.kind: uniform}
    at_most: 1.09
    reproduces: false
  - says: 0-Greedy-Insert does not dominate, for it loses on some graphs
    where: {algorithm: 0-greedy-insert, qos.kind: constant, qos.mean: 800}
    over: {algorithm: 0-better-greedy}
    at_least: 1.000001
  - says: 0-Greedy-Delete does not dominate, for it loses on some graphs
    where: {algorithm: 0-greedy-delete, qos.kind: constant, qos.mean: 800}
    over: {algorithm: 0-better-greedy}
    at_least: 1.000001
  - says: best averages within 1% of the optimum at every requirement
    where: {algorithm: best}
    over: {algorithm: optimal}
    at_most: 1.01
