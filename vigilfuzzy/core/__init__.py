"""The vocabulary that every floor shares: signals, channels, statuses, settings and trials."""
