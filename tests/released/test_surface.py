"""Nothing that the release of format 1 offered to programs has gone. surface.json was recorded from it."""

import json
import pkgutil
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pytest
from django.contrib.auth.models import User

from billing.contracts.links import Link
from tests.released import surface

RELEASED = json.loads((Path(__file__).parent / "surface.json").read_text())


@pytest.mark.parametrize("name", surface.LISTS)
def test_everything_released_is_still_there(name):
    assert RELEASED[name]
    assert set(RELEASED[name]) - set(surface.LISTS[name]()) == set()


@pytest.mark.parametrize("path", RELEASED["python"])
def test_a_released_python_name_takes_the_arguments_that_it_took(path):
    then, now = RELEASED["python"][path].split(), surface.parameters(pkgutil.resolve_name(path))
    kept = [each for each in now if each in then or each.removesuffix("=") in then]
    assert [each.removesuffix("=") for each in kept] == [each.removesuffix("=") for each in then]
    assert [each for each in now if each not in kept and not each.endswith("=")] == []
    positional = [each.removesuffix("=") for each in then if not each.startswith("*")]
    assert [each.removesuffix("=") for each in now[: len(positional)]] == positional


@pytest.mark.parametrize("name", RELEASED["links"])
def test_a_link_that_was_mailed_still_opens(db, settings, monkeypatch, name):
    settings.SECRET_KEY = surface.LINK_SETTINGS["SECRET_KEY"]
    monkeypatch.setattr("time.time", lambda: surface.LINK_MADE_AT + 60)
    user, url = User.objects.create(**surface.LINK_USER), urlsplit(RELEASED["links"][name])
    assert url.path == Link[name].path
    assert Link[name].read(parse_qs(url.query)["key"][0]) == (user, "detail")
