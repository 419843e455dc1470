"""Letters for customers who take paper."""

import pytest
from django.core.management import CommandError
from django.utils import timezone

from billing.contracts.audit import Audit
from billing.contracts.logins import login_for
from billing.contracts.models import Customer
from billing.invoicing.models import Invoice
from billing.receivables.reminders import remindable, send_reminder
from billing.statements import tasks
from billing.statements.mail import invitations
from billing.statements.mail.outbox import retry_mail
from billing.statements.models import Mail, StatementFile
from billing.workflows.contract_import import import_contracts
from billing.workflows.verify.checks import find_faults
from billing.workflows.voids import void_invoice
from common.errors import Refusal
from tests.support import factories as f

pytestmark = [pytest.mark.django_db, pytest.mark.usefixtures("quick_pdfs")]


def statuses():
    return list(Mail.objects.order_by("pk").values_list("status", flat=True))


def paper_invoice():
    invoice = f.make_invoice(customer=f.make_customer(email=""))
    f.command("deliver")
    return invoice


@pytest.mark.parametrize("customer", [{"email": ""}, {"delivery": "paper"}])
def test_a_statement_waits_as_paper_with_its_pdf_even_with_no_mail_server(smtp_down, customer):
    invoice = f.make_invoice(customer=f.make_customer(**customer))
    assert f.command("deliver") == "mailed: 0\nwaiting as paper: 1\n"
    assert retry_mail(mails=Mail.objects.all(), now=timezone.now()) == 0
    tasks.deliver_waiting()
    mail = Mail.objects.on_paper().get()
    assert (mail.invoice, mail.attempts, mail.error) == (invoice, 0, "")
    assert StatementFile.objects.get().invoice == invoice and not list(find_faults())
    assert not remindable(timezone.localdate())


def test_a_reminder_waits_as_paper(mailoutbox, as_if_committed):
    invoice = f.make_invoice()
    f.command("deliver")
    Customer.objects.update(delivery="paper")
    send_reminder(receivable=invoice.receivable, now=timezone.now())
    assert (statuses(), len(mailoutbox)) == (["sent", "paper"], 1)


def test_an_invitation_is_never_paper(mailoutbox):
    kept, removed = f.make_customer(delivery="paper"), f.make_customer()
    invitations.invite_everyone(now=timezone.now())
    Customer.objects.filter(pk=removed.pk).update(email="", user=None, delivery="paper")
    assert f.command("deliver") == "mailed: 1\n"
    assert mailoutbox[0].to == [kept.email] and removed.mails.get().status == "withdrawn"
    with pytest.raises(Refusal, match="no e-mail address"):
        invitations.invite(customer=Customer.objects.get(pk=removed.pk), now=timezone.now())


def test_a_voided_invoices_paper_is_withdrawn_and_nothing_follows_it():
    void_invoice(invoice=paper_invoice(), act=Audit(by="clerk", at=timezone.now(), reason="二重のご請求"))
    assert f.command("deliver") == "mailed: 0\n" and statuses() == ["withdrawn"]


def test_verify_finds_the_paper_of_a_cancelled_invoice():
    paper_invoice()
    Invoice.objects.update(status="cancelled")
    assert any("still queued" in str(fault) for fault in find_faults())


def test_a_bounced_mail_follows_its_customer_to_paper_and_back(inbox):
    address = f.make_invoice().customer.email
    inbox.refusals = {address: "550 5.1.1 No such user"}
    with pytest.raises(CommandError):
        f.command("deliver")
    Customer.objects.update(delivery="paper")
    tasks.send_waiting()
    assert statuses() == ["paper"] and not Mail.objects.in_trouble()
    Customer.objects.update(delivery="email")
    inbox.refusals = {}
    assert f.command("deliver") == "mailed: 1\n"


def edit_by_file(invoice, client, folder):
    path = folder / "contracts.csv"
    row = f"{invoice.contract.code},{invoice.customer.code},見本 花子"
    path.write_text(f"contract_id,customer_id,name\n{row}\n")
    import_contracts(path=path, recorded_by="clerk", now=timezone.now())


def edit_by_form(invoice, client, folder):
    customer = Customer.objects.values("name", "type", "address", "email", "delivery").get()
    client.post(f"/admin/contracts/customer/{invoice.customer_id}/change/", customer)


@pytest.mark.parametrize("edit", [edit_by_file, edit_by_form])
def test_saving_a_customer_moves_letters_without_a_sweep(
    mailoutbox, admin_client, tmp_path, as_if_committed, edit
):
    invoice = paper_invoice()
    login = login_for(email="new@example.com")
    Customer.objects.update(email=login.email, delivery="email", user=login)
    edit(invoice, admin_client, tmp_path)
    (message,) = mailoutbox
    assert message.to == ["new@example.com"] and "/accounts/password/reset/" in message.body


def test_staff_see_paper_without_alarm_and_can_open_it(admin_client):
    invoice = paper_invoice()
    admin_client.cookies["django_language"] = "en"
    home = admin_client.get("/admin/").text
    assert "Letters waiting as paper: 1" in home and "staff-danger" not in home
    pdf = f"/admin/invoicing/invoice/{invoice.pk}/pdf/"
    for place, query, row in [
        ("mail", "status__exact=paper", Mail.objects.get()),
        ("statement", "stage=paper", invoice.statement),
    ]:
        listed = admin_client.get(f"/admin/statements/{place}/?{query}")
        assert list(listed.context["cl"].result_list) == [row]
        assert pdf in admin_client.get(f"/admin/statements/{place}/{row.pk}/change/").text
    assert admin_client.get(pdf).content.startswith(b"%PDF-")
