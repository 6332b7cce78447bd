problem: tree
demand:
  kind: log
  path: [/tmp/example/log.csv]
  holdout: 0.3
budget: 10%
max_sites: '2'
simulate: {policy: gdsf, ttl: 2d}
mode: cache
topology: {kind: file, path: /tmp/example/network.csv, origin: origin}
algorithms: [origin-only, uniform, optimal, cache-aware, recommended]
