"""Find blinks, and count them on a channel that could have shown them."""
