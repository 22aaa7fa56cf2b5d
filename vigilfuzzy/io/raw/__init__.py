"""The parts of an `mne.io.Raw` that all formats share: its timing, channels, markers and bad segments."""
