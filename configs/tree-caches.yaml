# The question that Laoutaris et al. leave open: does a static allocation size LRU caches well?
problem: tree
topology: {kind: qary, arity: 4, levels: 3}      # all values are assumed
demand: {kind: zipf, objects: 10000}
budget: 2100
simulate: {policy: lru, copy: everywhere, requests: 1e6, warmup: 1e5}
algorithms: [uniform, igreedy, optimal, cache-aware]
sweep:
  demand.overlap: [0, 0.5, 1]
  demand.skew: [0.6, 0.8, 1.0]
figure:
  title: Allocations as the sizes of LRU caches
  x: demand.skew
  y: simulated_cost
  panels: demand.overlap
  ylabel: Mean distance under LRU (hops)
claims:
  - says: The static optimum sizes LRU caches at least as well as an equal split
    paper: suggested
    column: simulated_cost
    where: {algorithm: optimal}
    over: {algorithm: uniform}
    at_most: 1
  - says: The static optimum's sizes are within 1% of the searched ones
    column: simulated_cost
    where: {algorithm: optimal}
    over: {algorithm: cache-aware}
    at_most: 1.01
    reproduces: false
  - says: cache-aware is never worse than the others beyond noise
    column: simulated_cost
    where: {algorithm: [uniform, igreedy, optimal]}
    over: {algorithm: cache-aware}
    at_least: 0.998
