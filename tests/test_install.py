import os
import site
import subprocess
import sys

import pytest

import gaugecast
from tests.conftest import ROOT


@pytest.mark.slow
def test_the_demo_runs_from_a_wheel_outside_the_checkout(tmp_path, server):
    """The dependencies are this environment's, but not its link to the checkout."""
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT], check=True)
    wheel, target = next(tmp_path.glob("gaugecast-*.whl")), tmp_path / "installed"
    subprocess.run([*pip, "install", "--no-deps", "--target", target, wheel], check=True)
    assert (target / "gaugecast" / "py.typed").exists()
    quick = ["--series", "sidi*", "--model", "naive"]
    paths = os.pathsep.join([str(target), *site.getsitepackages()])
    subprocess.run(
        [sys.executable, "-S", "-P", target / "bin" / "gaugecast", "demo", *quick],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": paths},
        check=True,
    )
    forecasts = gaugecast.Store(tmp_path / "gaugecast-store").table("forecasts")
    assert set(forecasts["series"]) == {"sidi_khouiled_inflow"}
