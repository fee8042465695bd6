"""Installs the last commit in two ways, and runs the main job from each outside the checkout.

It compiles everything twice, so it is `make packages` and not part of the test suite.
"""

import json
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def run(*command, cwd):
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


def check(requirement, folder):
    venv.create(folder, with_pip=True)
    run(folder / "bin/python", "-m", "pip", "install", "--quiet", requirement, cwd=folder)
    shutil.copy(ROOT / "examples/gearbox.csv", folder)
    job = ["optimize", "gearbox.csv", "--total", "20", "--report", "report.html", "--json"]
    result = json.loads(run(folder / "bin/linetune", *job, cwd=folder))
    assert sum(result["design"]) == 20
    assert "<svg" in (folder / "report.html").read_text()
    print(f"{folder.name}: {result['design']} at {result['estimate']:.2f} parts per hour")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        run("git", "clone", "--quiet", ROOT, "source", cwd=scratch)
        # Without options, `build` makes the sdist and then the wheel from that.
        run(sys.executable, "-m", "build", cwd=scratch / "source")
        check(next(scratch.glob("source/dist/*.whl")), scratch / "wheel")
        check(f"git+{(scratch / 'source').as_uri()}", scratch / "git")
