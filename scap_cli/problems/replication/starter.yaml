# Fill servers of fixed capacity. A request goes to the nearest copy.
problem: replication

# A generated stand-in for an AS graph. Your own:  {kind: file, path: graph.txt}
topology: {kind: as-like, nodes: 200}

# Storage and clients at the leaves, or at all nodes.
sites: leaves

# Your own:  {kind: file, path: demand.csv}  with columns node,object,rate
demand: {kind: zipf, objects: 300, skew: 0.8}

# Sizes; origins are random. Your own:  {path: objects.csv}  with columns object,size,origin
objects: {kind: uniform, low: 1, high: 100}

# For each node: a share of the catalogue, or an amount. `nodes: {path: ...}` sets single nodes.
capacity: 5%

algorithms: [popularity, greedy-single, greedy-global, best]
compare_to: origin-only
