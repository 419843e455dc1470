import pytest
from django.contrib.admin.models import LogEntry

from billing.invoicing.models import Invoice
from billing.statements.models import Mail
from portal.staff.core.components import admin_url
from tests.portal.staff.conftest import add_one_of_everything, errors_of
from tests.support import factories


def test_not_even_a_superuser_changes_an_invoice(boss):
    invoice = factories.make_invoice()
    before = list(Invoice.objects.values())
    for url in (
        admin_url(Invoice, "add"),
        *(admin_url(Invoice, page, invoice.pk) for page in ("change", "delete")),
    ):
        assert boss.post(url, {"total": 1, "post": "yes"}).status_code == 403
    boss.post(
        admin_url(Invoice, "changelist"),
        {"action": "delete_selected", "_selected_action": invoice.pk, "post": "yes"},
    )
    assert list(Invoice.objects.values()) == before


def test_the_page_shows_the_working_and_the_pdf(clerk):
    invoice, reader = factories.make_invoice(), clerk("view_invoice")
    page = reader.get(admin_url(Invoice, "change", invoice.pk)).text
    for figure in ("6,968", "20.93", "25.25", "45,900", "0.77", "1,034", "26 (Pending)"):
        assert figure in page
    assert reader.get(admin_url(Invoice, "pdf", invoice.pk)).content.startswith(b"%PDF")


@pytest.mark.parametrize(
    ("query", "found"),
    [
        ({"q": "ＳＭＡＬＬ"}, ["small"]),
        ({"in_month": "2026-02", "amount_from": 7000}, ["large"]),
        ({"q": "large", "amount_to": 7000}, []),
    ],
)
def test_search_and_filters_combine(boss, query, found):
    factories.make_invoice(code="small")
    factories.make_invoice(500, code="large")
    listed = boss.get(admin_url(Invoice, "changelist", **query)).context["cl"].result_list
    assert [invoice.contract.code for invoice in listed] == found


def test_failed_mail_is_retried_by_post_alone_and_logged(boss, clerk):
    add_one_of_everything()
    mail = Mail.objects.get(status="failed")
    url = admin_url(Mail, "retry", mail.pk)
    assert boss.get(url).status_code == 200
    assert clerk("view_mail").post(url).status_code == 403
    assert Mail.objects.get(pk=mail.pk).status == "failed"
    boss.post(url)
    assert Mail.objects.get(pk=mail.pk).status == "waiting"
    assert errors_of(boss.post(admin_url(Mail, "retry_all"))) == {"__all__": "No mail has failed."}
    assert LogEntry.objects.get().change_message == "Mail queued again: 1"
