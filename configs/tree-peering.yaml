# Siblings that serve each other, as Uderman et al. describe it in section 3.
problem: tree
topology: {kind: qary, arity: 3, levels: 2}    # all values are assumed
demand: {kind: zipf, objects: 30, skew: 0.9}
budget: 15
algorithms: [ilp, lp]
sweep:
  peering: 0..1.25:0.25                        # the distance between siblings
figure:
  title: Cheap peering lowers the cost
claims:
  - says: The cost rises with the distance between siblings
    rises_with: peering
