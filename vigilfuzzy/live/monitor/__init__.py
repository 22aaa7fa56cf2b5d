"""Score a stream as it comes in."""
