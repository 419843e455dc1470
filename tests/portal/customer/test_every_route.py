"""No route gives a customer's data to another customer or to nobody. A new route must be listed here."""

import io
import re
import zipfile
from collections import defaultdict

import pytest
from django.core.cache import cache
from django.test import Client
from django.urls import URLResolver, get_resolver
from django.utils import timezone
from pypdf import PdfReader

from billing.notices.models import Notice
from billing.papers.issuing import issue_after_contract
from portal.api.models import ApiToken
from portal.api.tokens import make_customer_token
from tests.portal.customer.records import PASSWORD, give_password
from tests.support import factories as f
from tests.support.money import pay
from tests.support.papers import fill_texts
from tests.support.signup import make_application

# Routes that show the owner something private, which proves that the search below can find it.
REVEALING = """
    / /invoices/ /invoices/{number}/ /invoices/{number}.pdf /invoices/2026.zip
    /payments/ /payments/{payment}/receipt.pdf /points/ /contracts/ /contracts/{contract}/
    /accounts/ /accounts/address/ /accounts/nanaco/{contract}/ /accounts/password/change/
    /accounts/api-tokens/ /payments/debit/{contract}/ /contracts/{contract}/move/
    /accounts/contact/{customer}/
    /sites/ /sites.csv /sites/{contract}/nickname/ /usage/yen/ /usage/yen/?contract={code}
    /papers/{paper}.pdf /papers/delivery/
    /api/v1/contracts /api/v1/contracts/{code} /api/v1/invoices /api/v1/invoices/{number}
    /api/v1/invoices/{number}.pdf
"""
# Routes that name something of the owner's, and so must be refused to others whatever they would show.
NAMING = """
    /invoices/{number}/change/ /plans/?contract={code} /plans/{contract}/move-out/ /plans/{contract}/option/
    /usage/?contract={code} /usage/days/?contract={code} /usage/half-hours/?contract={code}
    /usage/months.csv?contract={code} /usage/half-hours.csv?contract={code} /invoices/?contract={code}
    /usage/prices/?contract={code}
    /notices/{notice}/contracts/{contract}/plan/ /notices/requests/{request}/withdraw/
    /payments/debit/{contract}/withdraw/ /accounts/member-number/{contract}/
    /accounts/api-tokens/{token}/revoke/ /api/v1/contracts/{code}/half-hours?start=2026-01-10&end=2026-01-11
"""
OTHERS = """
    /usage/ /usage/days/ /usage/half-hours/ /usage/months.csv /usage/half-hours.csv /usage/prices/ /plans/
    /notices/ /notices/{notice}/ /notices/sources/nanaco-eco-b/ /language/en/ /i18n/setlang/ /favicon.ico
    /accounts/login/ /accounts/inactive/ /accounts/reauthenticate/ /accounts/attachment/
    /accounts/invitation/?key=x /accounts/address/confirm/?key=x /accounts/password/set/
    /accounts/password/reset/ /accounts/password/reset/done/ /accounts/password/reset/key/done/
    /accounts/password/reset/key/{user}-x/ /accounts/2fa/ /accounts/2fa/code/ /accounts/2fa/on/
    /accounts/2fa/off/ /accounts/2fa/recovery/ /accounts/2fa/recovery/new/ /accounts/2fa/recovery/download/
    /help/ /tariff-documents/1.pdf
    /api/v1/ /api/v1/docs /api/v1/openapi.json /api/v1/quotes /api/v1/plans /api/v1/plans/nanaco-eco-b
    /api/v1/usage-uploads /api/v1/usage-uploads/1 /accounts/logout/ /move/
"""
# These need no login. A key that is not the mailed one opens nothing.
SIGNUP = """
    /prices/ /prices/nanaco-eco-b/ /apply/ /apply/confirm/ /apply/sent/ /apply/link/ /apply/moving/{move}/
    /apply/status/?key={application}.x /apply/status/withdraw/?key={application} /apply/status/paper.pdf?key=
"""
ADDRESSES = (REVEALING + NAMING + OTHERS + SIGNUP).split()
PRIVATE = re.compile("PrivateLane|PrivatePerson|private@example|PrivateApp|PRIVATE-CODE")


def routes(patterns=None, prefix=""):
    for entry in get_resolver().url_patterns if patterns is None else patterns:
        route = prefix + str(entry.pattern).removeprefix("^")
        yield from routes(entry.url_patterns, route) if isinstance(entry, URLResolver) else [route]


def visitor(user=None):
    """With both a session and an API token, if there is a user."""
    if user is None:
        return Client()
    secret = make_customer_token(owner=user, name="Sample", expires_on=None, now=timezone.now())
    client = Client(headers={"authorization": f"Bearer {secret}"})
    client.force_login(give_password(user))
    return client


def text_of(content):
    if content.startswith(b"%PDF"):
        return "".join(page.extract_text() for page in PdfReader(io.BytesIO(content)).pages)
    if content.startswith(b"PK"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        return "".join(text_of(archive.read(name)) for name in archive.namelist())
    return content.decode(errors="replace")


@pytest.fixture
def private(db, settings):
    """The owner, and the values that fill the addresses."""
    customer = f.make_customer(name="PrivatePerson", email="private@example.com")
    contract = f.make_contract(customer=customer, code="PRIVATE-CODE", site_address="PrivateLane")
    f.add_half_hours(contract)
    f.run_bills()
    invoice, now = f.invoice_of(contract), timezone.now()
    notice = Notice.objects.create(title_ja="見本", effective_on=now.date(), sent_on=now.date())
    plan = contract.conditions.get().plan
    asked = contract.requests.create(kind="plan", plan=plan, notice=notice, wished_on=now.date(), made_at=now)
    make_customer_token(owner=customer.user, name="PrivateApp", expires_on=None, now=now)
    fill_texts()
    paper = issue_after_contract(contract=contract, contracted_on=contract.start, now=now)
    settings.SIGNUP = True
    application = make_application(name="PrivatePerson", email=customer.email, site_address="PrivateLane")
    move = contract.requests.create(kind="move_out", status="accepted", wished_on=now.date(), made_at=now)
    return customer.user, {
        "application": application.pk,
        "move": move.pk,
        "number": invoice.number,
        "code": contract.code,
        "contract": contract.pk,
        "payment": pay(invoice, 100).pk,
        "notice": notice.pk,
        "paper": paper.pk,
        "request": asked.pk,
        "token": ApiToken.objects.get().pk,
        "customer": customer.pk,
        "user": customer.user_id,
    }


def test_every_route_is_listed():
    paths = [address.partition("?")[0].format_map(defaultdict(lambda: 1)) for address in ADDRESSES]
    listed = {get_resolver().resolve(path).route for path in paths}
    assert {route for route in routes() if not route.startswith("admin/")} - listed == set()


def test_the_owner_sees_what_others_must_not(private):
    owner, values = private
    client = visitor(owner)
    for address in REVEALING.split():
        assert PRIVATE.search(text_of(client.get(address.format(**values)).getvalue())), address


@pytest.mark.parametrize("who", ["nobody", "another customer"])
def test_others_get_none_of_it(private, who):
    _, values = private
    client = visitor(None if who == "nobody" else f.make_invoice().customer.user)
    for address in ADDRESSES:
        url = address.format(**values)
        cache.clear()  # Or a rate limit would answer in the view's place.
        for response in (client.get(url), client.post(url, {"number": "1" * 16, "password": PASSWORD})):
            # A page may repeat the address that was asked for.
            assert set(PRIVATE.findall(text_of(response.getvalue()))) <= set(PRIVATE.findall(url)), url
            if re.search("{(number|code|customer|contract|paper|payment|request|move|token)}", address):
                to_login = response.get("Location", "").startswith("/accounts/login/")
                assert to_login or response.status_code in (401, 404, 405), url


@pytest.mark.parametrize("who", ["nobody", "a customer"])
def test_the_back_office_is_closed_to_them(db, who):
    client = visitor(None if who == "nobody" else f.make_customer().user)
    for route in routes():
        if route.startswith("admin/") and route not in ("admin/login/", "admin/logout/"):
            path = re.sub(r"\(\?P<app_label>.*\)", "contracts", route)
            path = re.sub(r"\(\?P<url>.*\)|<[^>]+>", "1", path).removesuffix("$")
            assert client.get(f"/{path}")["Location"].startswith("/admin/login/"), route
