"""A design as the configs of real cache servers. Each server has a file here, and its templates."""
