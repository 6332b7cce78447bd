problem: tree
demand:
  kind: log
  path: [/tmp/example/log.csv]
  holdout: 0.3
nodes: {path: /tmp/example/nodes.csv}
budget: 10%
mode: refill
topology: {kind: file, path: /tmp/example/network.csv, origin: origin}
algorithms: [origin-only, uniform, given, optimal, recommended]
