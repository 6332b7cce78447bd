"""From a network, its logs and a question to a design: strategies propose, and studies compare."""
