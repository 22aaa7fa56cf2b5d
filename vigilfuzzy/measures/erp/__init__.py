"""The response to targets: trials, the evidence for it, and its peaks."""
