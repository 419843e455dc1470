import pytest
from django.urls import reverse

from billing.invoicing.models import Invoice
from portal.customer.urls import urlpatterns
from tests.portal.customer.records import correct
from tests.support.factories import make_invoice

# The pages that show an invoice. test_every_route.py checks every route of the site for leaks.
PRIVATE = [route for route in urlpatterns if route.name in ("home", "invoices", "invoice", "invoice_pdf")]
every_route = pytest.mark.parametrize("route", PRIVATE, ids=lambda route: route.name)


def address(route, invoice):
    arguments = {"number": invoice.number}
    return reverse(route.name, kwargs={name: arguments[name] for name in route.pattern.converters})


@every_route
def test_nobody_is_sent_to_log_in(client, invoice, route):
    path = address(route, invoice)
    assert client.get(path)["Location"] == f"/accounts/login/?next={path}"


@every_route
@pytest.mark.parametrize("visitor", ["customer", "staff"])
def test_others_get_none_of_a_customers_data(client, admin_user, route, visitor):
    invoice = make_invoice(kwh=777, site_address="Private Lane")
    client.force_login(admin_user if visitor == "staff" else make_invoice().customer.user)
    response = client.get(address(route, invoice))
    assert response.status_code == (404 if route.pattern.converters else 200)
    for private in ("Private Lane", f"{invoice.total:,}", "777 kWh", invoice.customer.email):
        assert private not in response.text


@every_route
def test_the_owner_gets_it_and_it_is_never_cached(owner, invoice, route):
    response = owner.get(address(route, invoice))
    assert response.status_code == 200
    assert {"no-store", "private"} <= set(response["Cache-Control"].split(", "))


def test_the_filter_takes_only_ones_own_contracts(owner):
    assert owner.get("/invoices/", {"contract": make_invoice().contract.code}).status_code == 404


def test_a_correction_addressed_to_someone_else_is_not_shown(owner, invoice):
    _, replacement = correct(invoice)
    Invoice.objects.filter(pk=replacement.pk).update(customer=make_invoice().customer)
    assert replacement.number not in owner.get(f"/invoices/{invoice.number}/").text
