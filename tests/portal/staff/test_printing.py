"""Paper in the back office, as a clerk."""

import pytest
from django.contrib.auth.models import Group, User

from billing.printing.models import PrintBatch
from billing.printing.tasks import render_unattended
from portal.staff.core.components import admin_url
from portal.staff.users.roles import ROLES, update_roles
from tests.billing.printing.conftest import pages, paper_invoice, quick_sheets, statuses  # noqa: F401
from tests.portal.staff.conftest import errors_of, logged_in
from tests.support import factories as f
from tests.support.money import void

pytestmark = [pytest.mark.django_db, pytest.mark.usefixtures("quick_sheets")]


@pytest.fixture
def desk(monkeypatch):
    monkeypatch.setattr("portal.staff.printing.actions.in_background", lambda work: render_unattended())
    update_roles()
    user = User.objects.create_user("desk", is_staff=True)
    user.groups.add(Group.objects.get(name=ROLES["clerk"].name))
    return logged_in(user)


def test_a_clerk_prints_downloads_twice_and_puts_a_letter_back(desk, clerk):
    invoice = paper_invoice()
    assert admin_url(PrintBatch, "changelist") in desk.get("/admin/").text
    for choice in [{"kind": "others"}, {"kind": "all", "bill_month": "2026-03"}]:
        desk.post(admin_url(PrintBatch, "print"), choice)
    assert statuses() == ["paper"]
    for _ in range(2):
        desk.post(admin_url(PrintBatch, "print"), {"kind": "all"})
    batch = PrintBatch.objects.get()
    download, put_back = (admin_url(batch, name, batch.pk) for name in ("download", "put_back"))
    assert "not been downloaded" in desk.get(admin_url(PrintBatch, "changelist")).text
    assert "Print batches not downloaded yet: 1" in desk.get("/admin/").text
    pdf = desk.get(download).content
    assert "not downloaded yet" not in desk.get("/admin/").text
    assert "not been downloaded" not in desk.get(admin_url(PrintBatch, "changelist")).text
    assert invoice.number in pages(pdf)[0] and desk.get(download).content == pdf
    assert clerk("view_printbatch").get(download).status_code == 403
    assert errors_of(desk.post(put_back, {})) == {"__all__": "Choose one letter, or else every letter."}
    desk.post(put_back, {"letter": batch.letters.get().pk})
    assert statuses() == ["paper"]


def test_a_mailed_statement_can_be_posted_too_and_its_batch_warns_of_a_cancellation(desk):
    invoice = f.make_invoice()
    f.command("deliver")
    batch_page = desk.post(admin_url(invoice, "print", invoice.pk)).url
    assert statuses() == ["sent", "printed"] and "Do not post" not in desk.get(batch_page).text
    void(invoice)
    assert "Do not post" in desk.get(batch_page).text
