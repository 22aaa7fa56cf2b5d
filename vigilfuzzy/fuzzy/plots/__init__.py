"""Draw a rule base."""
