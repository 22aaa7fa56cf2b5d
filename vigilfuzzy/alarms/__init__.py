"""Alarms. Each is causal: fed in chunks, it gives the same times as on a whole file."""
