"""Making drafts, and posting a page's form as a browser would."""

from collections import defaultdict
from html.parser import HTMLParser

from django.contrib.auth.models import User
from django.utils import timezone

from tariffs import drafts
from tariffs.models import Plan
from tariffs.terms import Terms
from tests.support import factories


class _FormReader(HTMLParser):
    def __init__(self):
        super().__init__()
        self.values = defaultdict(list)
        self.templates, self.select, self.textarea = 0, None, None

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        name = attributes.get("name")
        self.templates += tag == "template"
        if self.templates:
            return
        if tag == "input" and name and (attributes.get("type") != "checkbox" or "checked" in attributes):
            self.values[name].append(attributes.get("value", "on" if "checked" in attributes else ""))
        elif tag == "select":
            self.select = name
        elif tag == "option" and ("selected" in attributes or self.select not in self.values):
            self.values[self.select] = [attributes["value"]]
        elif tag == "textarea":
            self.textarea = name

    def handle_data(self, text):
        if self.textarea:
            self.values[self.textarea] = [text.removeprefix("\n")]

    def handle_endtag(self, tag):
        self.templates -= tag == "template"
        self.textarea = None


def form_values(response):
    assert response.status_code == 200
    reader = _FormReader()
    reader.feed(response.text)
    return dict(reader.values)


def submit(client, url, changes=None):
    return client.post(url, form_values(client.get(url)) | (changes or {}))


def make_draft(code="nanaco-eco-b", start=None, **rules):
    plan = Plan.objects.get(code=code)
    return drafts.draft_version(
        plan=plan,
        terms=Terms.model_validate(plan.versions.first().document | rules),
        effective_from=factories.day(start or f"{timezone.localdate().year + 2}-01-01"),
        user=User.objects.get_or_create(username="drafter")[0],
        now=timezone.now(),
    )
