problem: tree
demand:
  kind: log
  path: [/tmp/example/log.csv]
  holdout: 0.3
budget: 10%
simulate: {policy: lru}
mode: hindsight
topology: {kind: file, path: /tmp/example/network.csv, origin: origin}
algorithms: [origin-only, uniform, optimal, cache-aware]
