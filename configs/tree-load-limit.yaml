# A limit on the requests that a node serves, as Uderman et al. describe it in section 3.
problem: tree
topology: {kind: qary, arity: 3, levels: 2}    # all values are assumed
demand: {kind: zipf, objects: 8, skew: 0.9}
budget: 6
algorithms: [ilp, lp]
sweep:
  load_limit: [5%, 10%, 20%, 40%, 100%]        # of all requests
figure:
  title: A load limit raises the cost
claims:
  - says: The cost falls as the limit is eased
    falls_with: load_limit
