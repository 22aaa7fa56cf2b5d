import os
import subprocess
import sys
import zipfile

from tests.helpers import ROOT


def test_a_wheel_built_from_the_sdist_works_outside_the_checkout(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "build", "--no-isolation", "-o", tmp_path, ROOT], check=True, capture_output=True
    )
    with zipfile.ZipFile(*tmp_path.glob("*.whl")) as wheel:
        wheel.extractall(tmp_path / "site")
    probe = (
        "import vigilfuzzy as vf, vigilfuzzy.validation.bundled as bundled\n"
        "vf.write_report(vf.estimate_vigilance(vf.simulate_recording(20), rules='graded'), 'r.html')\n"
        "vf.NapClusters.load(), bundled.published('windows')\n"
        "print(vf.__file__)"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    done = subprocess.run(
        [sys.executable, "-c", probe], cwd=tmp_path, env=environment, check=True, capture_output=True, text=True
    )
    assert done.stdout.startswith(str(tmp_path / "site"))
    assert (tmp_path / "site/vigilfuzzy/py.typed").exists()
