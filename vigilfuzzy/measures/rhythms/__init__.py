"""The EEG's ongoing rhythms: band powers, spindles and stages of wakefulness."""
