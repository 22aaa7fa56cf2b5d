"""Find LSL streams, and feed a monitor from them. pylsl is passed in."""
