# Beyond the paper: allocating again in each period, and evicting with an eye on demand.
problem: mesh
topology: {kind: complete}                  # delays are assumed: distances on a square
demand: {kind: zipf, objects_per_node: 3, skew: 0.7, rate_skew: 0.7}  # skews: Table 1; 3: assumed
capacities: {low: 3000MB, high: 4000MB}     # Table 1; their sum is the budget
content_sizes: {low: 250MB, high: 400MB}    # Table 1
operation: {periods: 25, arrivals: 15}      # Table 1; its other keys are assumed
algorithms: [uniform, optimal, dynamic]
sweep:
  topology.nodes: [10, 20, 30, 50]          # the paper's
  operation.eviction: [blind, aware]
repeats: 35                                 # the paper's
check: {repeats: 1}
figure:
  title: Static and dynamic allocation
  x: topology.nodes
  y: [delivery_cost, replication_cost]
  panels: operation.eviction
claims:
  - says: Dynamic allocation delivers for less than the static optimum
    column: delivery_cost
    where: {algorithm: dynamic}
    over: {algorithm: optimal}
    at_most: 1
    confident: true
  - says: Dynamic allocation replicates less than the static optimum under blind eviction
    column: replication_cost
    where: {algorithm: dynamic, operation.eviction: blind}
    over: {algorithm: optimal}
    at_most: 1
    confident: true
