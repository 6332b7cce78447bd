# Laoutaris, Zissimopoulos and Stavrakakis, Figure 3: common interests move storage to the root.
problem: tree
topology: {kind: qary, arity: 4, levels: 3}     # levels: the paper's; arity: assumed
demand: {kind: zipf, objects: 1000, skew: 0.9}  # skew: the paper's; objects a client: assumed
budget: 1000                                    # assumed
algorithms: [igreedy, optimal]
repeats: 10
sweep:
  demand.overlap: 0.0..1.0

figure:
  title: Storage by level as the clients' objects overlap
  y: [level_1, level_2, level_3]
  panels: algorithm

claims:
  - says: The root's share of storage rises with overlap
    column: level_3
    where: {algorithm: igreedy}
    rises_with: demand.overlap
    in_part: at an arity that we chose; in a binary tree the root gets nothing
  - says: With little overlap most storage is at the leaves
    column: level_1
    where: {algorithm: igreedy, demand.overlap: [0, 0.1, 0.2]}
    at_least: 0.5
