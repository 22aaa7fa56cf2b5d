"""A person's own response to targets: learn it from a baseline, and measure how much of it a window holds."""
