"""What programs can be written against. In a checkout of a release, `manage.py shell` runs `record()`."""

import inspect
import json
import re
from importlib import import_module
from pathlib import Path
from unittest import mock

from django.apps import apps
from django.conf import settings
from django.contrib.auth.models import User
from django.core.management import get_commands, load_command_class
from django.test import override_settings
from django.urls import URLResolver, get_resolver

import portal

STEPS = "conditions equipment final_bills moves one_offs readings relief"
# Those that the docs of format 1's release name, and those that hold the types of their arguments.
MODULES = [
    *("billing.rating.engine", "billing.rating.measure", "billing.rating.inputs", "billing.rating.results"),
    *(f"billing.invoicing.steps.{name}" for name in STEPS.split()),
    *("billing.contracts.history", "billing.contracts.choices", "billing.invoicing.rechecks"),
    *("billing.statements.letters", "billing.statements.outbox", "billing.statements.wording"),
    *("billing.notices.plans", "billing.notices.requests", "billing.notices.units", "billing.notices.wishes"),
    *("billing.insights.change", "billing.insights.comparison", "tariffs.wording"),
    *("portal.customer.notices", "portal.customer.charts", "portal.wsgi"),
    *("portal.staff.base", "portal.staff.action_page", "portal.staff.components", "portal.staff.forms"),
]
LINK_SETTINGS = {"SECRET_KEY": "sample", "SITE_URL": "https://example.com"}
LINK_USER = {"pk": 1, "username": "sample", "email": "sample@example.com", "password": "!"}
LINK_MADE_AT = 1_790_000_000


def routes(patterns=None, prefix=""):
    for each in get_resolver().url_patterns if patterns is None else patterns:
        if isinstance(each, URLResolver):
            yield from routes(each.url_patterns, prefix + str(each.pattern))
        elif each.name == "app_list":
            # One pattern names all the admin's apps, so it changes whenever one is added.
            labels = re.search(r"<app_label>([\w|]+)", str(each.pattern))[1].split("|")
            yield from (f"{prefix}{label}/ {each.name}" for label in labels)
        else:
            yield f"{prefix}{each.pattern} {each.name}"


def command_flags():
    for name in (name for name, app in get_commands().items() if app == "portal"):
        for action in load_command_class("portal", name).create_parser("meisai", name)._actions:
            yield from (f"{name} {flag}" for flag in action.option_strings or [action.dest])


def setting_names():
    source = "".join(path.read_text() for path in Path(portal.__file__).with_name("settings").glob("*.py"))
    return re.findall(r'env\.\w+\(\s*"(\w+)"', source)


def permissions():
    for opts in (model._meta for model in apps.get_models()):
        codes = [f"{action}_{opts.model_name}" for action in opts.default_permissions]
        yield from (f"{opts.app_label}.{code}" for code in [*codes, *dict(opts.permissions)])


def tasks():
    portal.celery_app.loader.import_default_modules()
    for name, task in portal.celery_app.tasks.items():
        if not name.startswith("celery."):
            queue = portal.celery_app.amqp.router.route({}, name)["queue"].name
            required = [each for each in parameters(task.run) if not each.endswith("=")]
            yield f"{name}({', '.join(required)}) on {queue}"


def parameters(thing):
    """Each one's name, with * before it if it is keyword-only and = after it if it may be left out."""
    try:
        found = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        "*" * (each.kind == each.KEYWORD_ONLY) + each.name + "=" * (each.default is not each.empty)
        for each in found
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    ]


def python_names():
    for name in MODULES:
        for attribute, thing in vars(import_module(name)).items():
            is_own = getattr(thing, "__module__", "").startswith(name) or attribute == "application"
            if is_own and callable(thing) and not attribute.startswith("_"):
                yield f"{name}:{attribute}", parameters(thing)


def mailed_links():
    from billing.contracts.links import Link

    with override_settings(**LINK_SETTINGS), mock.patch("time.time", lambda: LINK_MADE_AT):
        return {link.name: link.url(User(**LINK_USER), "detail") for link in Link}


LISTS = {each.__name__: each for each in (routes, command_flags, setting_names, permissions, tasks)}


def record():
    found = {name: sorted(set(collect())) for name, collect in LISTS.items()}
    found |= {"python": {name: " ".join(each) for name, each in python_names()}, "links": mailed_links()}
    Path(settings.DATA_DIR, "surface.json").write_text(json.dumps(found, indent=0) + "\n")
