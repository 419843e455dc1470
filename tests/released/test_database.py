"""The database and PDF that the release of format 1 stored, upgraded by `init`."""

import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

from tests.released.test_documents import DOCUMENTS

HERE = Path(__file__).parent


class Site:
    def __init__(self, folder):
        self.folder = folder
        with tarfile.open(HERE / "format_1.tar.xz") as archive:
            archive.extractall(folder, filter="data")

    def run(self, *arguments):
        environment = {"PATH": os.environ["PATH"], "DATA_DIR": str(self.folder), "LANG": "C.UTF-8"}
        command = [sys.executable, HERE.parents[1] / "manage.py", *arguments]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("format-1"))
    site.run("init")
    return site


def test_its_invoices_keep_their_figures_and_pass_verify(site):
    for month in ("2026-02", "2026-03", "2026-04"):
        then = [each["answer"] for each in DOCUMENTS if each["answer"]["bill_month"] == month]
        now = map(json.loads, site.run("export_invoices", "--month", month).stdout.splitlines())
        assert [{name: each[name] for name in then[0]} for each in now] == then
    assert site.run("verify").stdout == f"invoices checked: {len(DOCUMENTS)}\nfaults: 0\n"
