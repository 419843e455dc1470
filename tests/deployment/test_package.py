import ast
import json
import re
import runpy
import shutil
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest
from packaging.version import Version

from billing.statements.pdf import typesetting
from common.errors import Refusal
from tests.deployment.first_bill import NUMBER, bill_one_customer, shell
from tests.support.services import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
DEPENDENCIES = PROJECT["project"]["dependencies"] + PROJECT["project"]["optional-dependencies"]["s3"]
OURS = PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
# Started as a program, named in the settings, read as data, or used by openpyxl to parse workbooks safely.
NEVER_IMPORTED = {"defusedxml", "gunicorn", "psycopg", "whitenoise", "zengin-code"}


def test_the_package_holds_every_file_that_is_not_code(package):
    def files(folder):
        found = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".pyc")
        return {path.relative_to(folder) for path in found}

    for name in ("templates", "static", "locale"):
        assert files(package / "portal/assets" / name) == files(ROOT / name)
    assert files(package / "tariffs/catalogue") == files(ROOT / "tariffs/catalogue")
    assert {path.name for path in package.glob("*.dist-info/licenses/**/*")} >= {"LICENSE", "OFL.txt"}


def test_it_bills_from_any_folder_and_its_data_can_be_backed_up(installed, tmp_path):
    environment = installed | {"HOME": str(tmp_path)}
    data = tmp_path / ".local/share/meisai"
    assert "データベース" in shell("meisai init", environment | {"LANG": "ja_JP.UTF-8"}, tmp_path)
    elsewhere = {"STORAGE_OPTIONS": json.dumps({"location": str(tmp_path / "archive")})}
    assert "mailed: 1" in bill_one_customer(environment | elsewhere, tmp_path)
    assert [pdf.name[:13] for pdf in (tmp_path / "archive").rglob("*.pdf")] == [NUMBER]
    assert len(list(data.glob("mail/*.eml"))) == 1

    (tmp_path / "archive").rename(data / "files")
    manual = (ROOT / "docs/operations/deployment.md").read_text()
    backup = re.search(r"```sh\n(mkdir backup\n.*?)```", manual, re.DOTALL)[1]
    shell(f"set -e\n{backup}", environment | {"DATA_DIR": str(data)}, tmp_path)
    shutil.rmtree(data)
    restored = shell("meisai verify", environment | {"DATA_DIR": str(tmp_path / "backup")}, tmp_path)
    assert "invoices checked: 1\nfaults: 0" in restored


def test_the_dependencies_are_what_the_code_imports():
    modules = set()
    for path in (path for name in OURS for path in (ROOT / name).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                modules.update(alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                modules.add(node.module.partition(".")[0])
    providers = packages_distributions()
    outside = modules - sys.stdlib_module_names - set(OURS)
    imported = {name.lower().replace("_", "-") for module in outside for name in providers[module]}
    listed = {re.match(r"[\w-]+", line)[0] for line in DEPENDENCIES}
    assert listed == imported | NEVER_IMPORTED


def test_each_dependency_has_a_minimum_that_can_be_tested():
    pins = runpy.run_path(ROOT / "bin/test-minimums")["requirements"]()
    assert {line.partition(",")[0].replace(">=", "==") for line in DEPENDENCIES} < set(pins)
    [allauth] = [pin.partition("==")[2] for pin in pins if pin.startswith("django-allauth")]
    assert Version(allauth) >= Version("65.22.1")


def test_the_image_has_the_s3_extra():
    assert "'.[s3]'" in (ROOT / "Dockerfile").read_text()


def test_a_missing_pango_is_named_with_its_remedy(monkeypatch, capsys):
    def missing(self, name, *flags):
        raise OSError(f"cannot load library {name}")

    monkeypatch.setattr("cffi.FFI.dlopen", missing)
    for name in [name for name in sys.modules if name.partition(".")[0] == "weasyprint"]:
        monkeypatch.delitem(sys.modules, name)
    with pytest.raises(Refusal, match=r"apt-get install libpango-1\.0-0"):
        typesetting.typeset("<p>明細</p>")
    assert capsys.readouterr().out == ""
