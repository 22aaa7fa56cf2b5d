"""Read what is no EEG: tasks' logs, wrist movement and heartbeat intervals."""
