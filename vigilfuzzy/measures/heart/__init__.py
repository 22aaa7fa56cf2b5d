"""Heartbeats and their intervals."""
