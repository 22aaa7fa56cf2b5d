"""A person's calibration: what it holds, how it reads and looks, and how it is stored."""
