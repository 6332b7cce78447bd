# The cheapest replicas of one object that keep every node within its distance requirement.
problem: qos

# Random points on a square of side 1000. Your own:  {kind: file, path: links.csv, origin: NAME}
topology: {kind: waxman, nodes: 100, links: 315}

# aware: a request goes to the nearest replica. blind: to the first on its way to the origin.
service: aware

# constant, or uniform from 0 to twice the mean.
# For single nodes:  nodes: {path: nodes.csv}  with columns node,qos,storage_cost
qos: {kind: constant, mean: 800}
storage_cost: {kind: constant, mean: 1000}

# cost = alpha x storage cost + (1 - alpha) x update_rate x length of the update tree
alpha: 0.5
update_rate: 1

algorithms: [0-better-greedy, 1-better-greedy, best, optimal]
compare_to: lp
