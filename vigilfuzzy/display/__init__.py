"""Word, align and draw things for people. Nothing here knows of EEG."""
