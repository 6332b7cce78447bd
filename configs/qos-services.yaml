# Beyond the paper: what it costs when servers do not know where the replicas are.
problem: qos
topology: {kind: waxman, nodes: 100, links: 315}
algorithms: [optimal]
sweep:
  qos.kind: [constant, uniform]
  qos.mean: [200, 400, 600, 800, 1000, 1500, 2000]
  service: [aware, blind]
repeats: 20
check: {repeats: 1}
figure:
  title: The optimum of replica-aware and replica-blind services
  x: qos.mean
  panels: qos.kind
claims:
  - says: A blind service never costs less than an aware one
    where: {service: blind}
    minus: {service: aware}
    at_least: 0
