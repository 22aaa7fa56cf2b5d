"""Compare scores with accuracy for five simulated participants. For real data, give the paths of the files."""

import vigilfuzzy as vf

manifest = []
for person, vigilance in enumerate((9.5, 8.5, 7, 6, 5)):
    recording = vf.simulate_recording(360, vigilance=(vigilance, vigilance - 2), seed=person)
    manifest.append({"participant": person, "phase": 1, "recording": recording, "trials": recording.trials})

print(vf.validate(manifest, rules="graded"))
