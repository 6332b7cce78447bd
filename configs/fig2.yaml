# Laoutaris, Zissimopoulos and Stavrakakis, Figure 2: skew moves storage towards the leaves.
problem: tree
topology: {kind: qary, arity: 4, levels: 3}  # levels: the paper's; arity: assumed
demand: {kind: zipf, objects: 10000}         # assumed
budget: 2000                                 # assumed
algorithms: [igreedy, optimal]
sweep:
  demand.skew: 0.60..1.00:0.05               # assumed

figure:
  title: Storage by level as popularity grows more skewed
  y: [level_1, level_2, level_3]
  panels: algorithm

claims:
  - says: The leaves' share of storage rises with skew
    column: level_1
    where: {algorithm: igreedy}
    rises_with: demand.skew
  - says: The root's share of storage falls with skew
    column: level_3
    where: {algorithm: igreedy}
    falls_with: demand.skew
