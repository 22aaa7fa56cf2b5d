"""Score a recording, see why a window got its score, and save the result."""

import vigilfuzzy as vf

recording = vf.simulate_recording(600)  # Or the path of your own file.
result = vf.estimate_vigilance(recording, target="target")
print(result)
print(result.explain(3))

result.save("result.json")
vf.write_report(result, "report.html")
