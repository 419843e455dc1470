import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.services import ROOT


@pytest.fixture(scope="session")
def package(tmp_path_factory):
    """Meisai's wheel, built from what .dockerignore lets into an image, and installed in this folder."""
    source, folder = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("package")
    for line in (ROOT / ".dockerignore").read_text().splitlines():
        if line.startswith("!"):
            (shutil.copytree if (ROOT / line[1:]).is_dir() else shutil.copy)(
                ROOT / line[1:], source / line[1:]
            )
    offline = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--no-compile"]
    subprocess.run([sys.executable, "-m", "pip", "install", *offline, "--target", folder, source], check=True)
    return folder


@pytest.fixture(scope="session")
def installed(package, tmp_path_factory):
    """The environment of an operator who has that package and no checkout."""
    programs = [str(package / "bin"), str(Path(sys.executable).parent), os.environ["PATH"]]
    return {
        "PATH": os.pathsep.join(programs),
        "PYTHONPATH": str(package),
        "HOME": str(tmp_path_factory.mktemp("home")),
        "PYTHONUTF8": "1",
    }
