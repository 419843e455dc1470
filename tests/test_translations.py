"""The Japanese catalogue keeps up with the source."""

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
