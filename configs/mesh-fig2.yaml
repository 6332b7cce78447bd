# Uderman, Neves and Albuquerque, Figure 2: the local hit ratio.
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
  title: Local hit ratio under uniform and optimised storage
  y: local_hit_ratio
  kind: bar
claims:
  - says: Optimised storage raises the local hit ratio
    column: local_hit_ratio
    where: {algorithm: optimal}
    minus: {algorithm: uniform}
    at_least: 0
    confident: true
