# Laoutaris, Zissimopoulos and Stavrakakis, Figure 1: how close the heuristics come to the bound.
problem: tree
topology: {kind: qary, arity: 2, levels: 3}      # assumed
demand: {kind: zipf, objects: 10000, skew: 0.9}  # skew: the paper's; objects: assumed
algorithms: [greedy, igreedy, optimal, lp]
compare_to: lp
sweep:
  budget: 250..5000:250                          # assumed: the paper's range is lost

figure:
  title: Greedy and iGreedy against the optimum and the LP bound
  y: [cost, ratio]

claims:
  - says: iGreedy is within 3% of the LP bound
    paper: 1.03
    column: ratio
    where: {algorithm: igreedy}
    at_most: 1.03
    in_part: on budgets up to 5,000, which we chose; it passes 3% at 5,500
  - says: Greedy is within 14% of the LP bound at budgets up to 2,250
    paper: 1.14
    column: ratio
    where: {algorithm: greedy, budget: [250, 500, 750, 1000, 1250, 1500, 1750, 2000, 2250]}
    at_most: 1.14
    in_part: on a range that we chose; at 5,000 it is 19.7% above
  - says: Greedy's gap grows at larger budgets, which the paper may not have tried
    column: ratio
    where: {algorithm: greedy, budget: [2250, 5000]}
    rises_with: budget
  - says: iGreedy never costs more than Greedy
    where: {algorithm: igreedy}
    over: {algorithm: greedy}
    at_most: 1
  - says: The optimum is within 0.01% of the LP bound
    column: ratio
    where: {algorithm: optimal}
    at_most: 1.0001
