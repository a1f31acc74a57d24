"""Release 1, built once from the checkout's history."""

import subprocess
import sys

from tests.support.environment import ROOT, unavailable

RELEASE_1 = "1bf72d3"


def release_1_environment():
    """Return the variables under which Python imports release 1."""
    folder = ROOT / ".cache" / f"release-{RELEASE_1}"
    if not (folder / "built").exists():
        archive = subprocess.run(["git", "archive", RELEASE_1], cwd=ROOT, capture_output=True)
        if archive.returncode:
            unavailable("release 1 is not in this checkout's history")
        folder.mkdir(parents=True, exist_ok=True)
        subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
        build = [sys.executable, "setup.py", "-q", "build_ext", "--inplace"]
        subprocess.run(build, cwd=folder, check=True, capture_output=True)
        (folder / "built").touch()
    parts = "libs", "services", "cython_ext"
    return {"PYTHONPATH": ":".join(str(folder / part) for part in parts)}
