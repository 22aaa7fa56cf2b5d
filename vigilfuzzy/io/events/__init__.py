"""Find the stimuli, and put a log on a recording's clock."""
