"""From a config to rows: loading, expansion, running, the store and checks."""
