problem: mesh
demand:
  kind: log
  path: [/tmp/example/log.csv]
  holdout: 0.3
budget: 10%
close_gap: false
mode: fixed
topology: {kind: file, path: /tmp/example/network.csv, origin: origin}
originals: free
capacities: {low: 1, high: 1}
algorithms: [origin-only, uniform, optimal, recommended]
