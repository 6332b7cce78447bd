# Divide one storage budget among servers. A request goes to the nearest copy.
problem: mesh

# Random points on a square. Your own:  {kind: file, path: links.csv}
topology: {kind: complete, nodes: 10}

# `rate_skew` makes some servers busier. Origins are random;
# your own:  objects: {path: objects.csv}  with columns object,origin
demand: {kind: zipf, objects: 30, skew: 0.7, rate_skew: 0.7}

# Copies in all. The originals count, unless you write `originals: free`.
budget: 100

algorithms: [uniform, optimal]

# Simulate 25 periods under each allocation; this adds periods.csv.
# operation: {eviction: blind}
