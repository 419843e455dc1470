"""The Japanese catalogue keeps up with the source."""

import ast
import gettext
import shutil
import subprocess
import sys
from pathlib import Path

import polib
import pytest

ROOT = Path(__file__).parents[1]
CATALOGUE = Path("locale/ja/LC_MESSAGES/django.po")


def test_every_message_is_translated_and_compiled():
    with (ROOT / CATALOGUE.with_suffix(".mo")).open("rb") as file:
        compiled = gettext.GNUTranslations(file)
    entries = polib.pofile(ROOT / CATALOGUE)
    assert [entry.msgid for entry in entries if not entry.translated()] == []
    singular = [entry for entry in entries if not entry.msgid_plural]
    assert [
        entry.msgid for entry in singular if compiled.gettext(entry.msgid_with_context) != entry.msgstr
    ] == []


@pytest.mark.skipif(not shutil.which("xgettext"), reason="gettext is not installed")
def test_the_catalogue_has_every_message_in_the_source(tmp_path):
    for folder in ("common", "tariffs", "billing", "portal", "templates", "locale"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "manage.py", tmp_path)
    environment = {"PATH": str(Path(shutil.which("xgettext")).parent), "DATA_DIR": str(tmp_path / "var")}
    subprocess.run(
        [sys.executable, "manage.py", "makemessages", "-l", "ja"], cwd=tmp_path, env=environment, check=True
    )
    extracted = polib.pofile(tmp_path / CATALOGUE)
    assert [entry.msgid for entry in extracted if not entry.obsolete and not entry.translated()] == []


def test_a_message_inside_an_f_string_is_in_the_catalogue():
    """xgettext does not look there, so such a message is translated only if it is used elsewhere too."""
    known = {entry.msgid_with_context for entry in polib.pofile(ROOT / CATALOGUE)}
    messages = {
        "\x04".join(each.value for each in call.args if isinstance(each, ast.Constant))
        for folder in ("common", "tariffs", "billing", "portal")
        for path in (ROOT / folder).rglob("*.py")
        for text in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(text, ast.JoinedStr)
        for call in ast.walk(text)
        if isinstance(call, ast.Call) and ast.unparse(call.func) in ("_", "gettext", "pgettext")
    }
    assert messages - known == set()
