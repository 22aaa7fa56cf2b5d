"""Present the Mackworth clock test."""
