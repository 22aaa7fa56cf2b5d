"""Move the terms of a rule base to follow a truth, and test that on people who were left out."""
