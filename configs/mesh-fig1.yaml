# Uderman, Neves and Albuquerque, Figure 1: the costs of operation.
problem: mesh
topology: {kind: complete}                  # delays are assumed: distances on a square
demand: {kind: zipf, objects_per_node: 3, skew: 0.7, rate_skew: 0.7}  # skews: Table 1; 3: assumed
capacities: {low: 3000MB, high: 4000MB}     # Table 1; their sum is the budget
content_sizes: {low: 250MB, high: 400MB}    # Table 1
operation: {periods: 25, arrivals: 15}      # Table 1; its other keys are assumed
algorithms: [uniform, optimal]
sweep:
  topology.nodes: [10, 20, 30, 50]          # the paper's
repeats: 35                                 # the paper's
check: {repeats: 1}
figure:
  title: Costs of operation under uniform and optimised storage
  y: [delivery_cost, replication_cost]
  kind: bar
claims:
  - says: Optimised storage lowers the delivery cost
    column: delivery_cost
    where: {algorithm: optimal}
    over: {algorithm: uniform}
    at_most: 1
    confident: true
  - says: Optimised storage replicates 10% to 20% less
    paper: 0.8 to 0.9
    column: replication_cost
    where: {algorithm: optimal}
    over: {algorithm: uniform}
    at_least: 0.8
    at_most: 0.9
    reproduces: false
  - says: Optimised storage replicates at least 10% less
    column: replication_cost
    where: {algorithm: optimal}
    over: {algorithm: uniform}
    at_most: 0.9
    confident: true
  - says: No backlog arises
    column: backlog_cost
    at_most: 0
