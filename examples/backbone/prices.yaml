# Made-up monthly prices.
currency: USD
servers:
  - {name: small, storage: 2TB, throughput: 10Gbps, monthly: 180}
  - {name: large, storage: 15TB, throughput: 40Gbps, price: 28800, months: 48}
site: 300
egress: $0.01/GB
transit: 0.20/Mbps
