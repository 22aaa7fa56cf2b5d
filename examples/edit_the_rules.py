"""Change one rule, and see what it does to a score."""

from pathlib import Path

import vigilfuzzy as vf

published = vf.load_rules("samima2018")
# Make a high ERP give a high score with normal blinking too. You would usually do this in a text editor.
edited = published.text.replace('["high",     "low",  "moderate", "high"]', '["high", "low", "high", "high"]')
Path("mine.toml").write_text(edited, encoding="utf-8")

peaks = {"n100_amplitude_uv": -3, "n100_latency_ms": 110, "p300_amplitude_uv": 12, "p300_latency_ms": 330}
for rules in (published, vf.load_rules("mine.toml")):
    print(rules.name, rules.evaluate({**peaks, "blink_interval_s": 5})["level"][0])
