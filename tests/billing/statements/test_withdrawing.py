"""The mail of invoices that are corrected or voided."""

import smtplib
from datetime import timedelta

import pytest
from django.core.mail.backends.locmem import EmailBackend
from django.utils import timezone

from billing.contracts.audit import Audit
from billing.contracts.models import Customer
from billing.invoicing.models import Invoice
from billing.receivables import receipts
from billing.receivables.reminders import send_reminder
from billing.statements import preparing
from billing.statements.mail import sending
from billing.statements.mail.failures import Failure
from billing.statements.mail.outbox import retry_mail
from billing.statements.models import Mail, Statement
from billing.statements.pdf import storage
from billing.statements.pdf.document import statement_html
from billing.statements.queueing import withdraw_statement
from billing.workflows.verify.checks import find_faults
from billing.workflows.voids import void_invoice
from tests.support import factories as f
from tests.support.money import correct, pay

pytestmark = [pytest.mark.django_db, pytest.mark.usefixtures("quick_pdfs")]


def void(invoice):
    return void_invoice(invoice=invoice, act=Audit(by="clerk", at=timezone.now(), reason="二重のご請求"))


def prepare():
    Statement.objects.update(released=True)
    ids = list(Statement.objects.values_list("pk", flat=True))
    return preparing.prepare_statements(statement_ids=ids, clock=timezone.now)


def send_failing_with(error):
    def refuse(self, messages):
        raise error

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(EmailBackend, "send_messages", refuse)
        sending.send_mails(mail_ids=prepare(), clock=timezone.now)


def on_paper_for_a_while():
    Customer.objects.update(delivery="paper")
    f.command("deliver")
    assert Mail.objects.on_paper().count() == 1
    Customer.objects.update(delivery="email")


STAGES = {
    "unreleased": (lambda: None, False),
    "PDF failed": (lambda: Statement.objects.update(released=True, error="No space"), False),
    "waiting": (prepare, False),
    "deferred": (lambda: send_failing_with(smtplib.SMTPDataError(451, b"Later")), False),
    "failed": (lambda: send_failing_with(smtplib.SMTPDataError(554, b"5.6.0 No")), False),
    "paper": (on_paper_for_a_while, False),
    "cut off": (lambda: send_failing_with(smtplib.SMTPServerDisconnected()), True),
    "worker died": (lambda: sending._claim(*prepare(), timezone.now()), True),
}


@pytest.mark.parametrize("stage", STAGES)
def test_after_a_correction_only_the_replacement_is_mailed(stage, mailoutbox):
    invoice, (reach, may_have_gone) = f.make_invoice(), STAGES[stage]
    reach()
    replacement = correct(invoice, 200)
    assert not Mail.objects.in_trouble() and not Statement.objects.in_trouble()
    assert retry_mail(mails=Mail.objects.all(), now=timezone.now()) == 0
    assert f.command("deliver") == "mailed: 1\n"
    (mail,) = mailoutbox
    assert replacement.number in mail.subject
    for text in (mail.body, statement_html(replacement)):
        assert ("お送りする前に取り消した" in text) != may_have_gone
    assert ("あらためて" in mail.body) == may_have_gone
    assert not Statement.objects.waiting() and not Mail.objects.due(timezone.now() + timedelta(9))
    assert withdraw_statement(invoice=invoice) == may_have_gone
    assert not list(find_faults())


def test_doubt_outlasts_a_later_refusal():
    invoice = f.make_invoice()
    (mail_id,) = prepare()
    sending._claim(mail_id, timezone.now())
    mail = sending._claim(mail_id, timezone.now() + sending.CLAIM_LASTS)
    sending._record_failure(mail, Failure(OSError()), timezone.now(), pauses=False)
    assert withdraw_statement(invoice=invoice)


@pytest.mark.parametrize("step", [(storage, "typeset"), (sending, "_message")], ids=["rendering", "sending"])
def test_an_invoice_cancelled_while_a_worker_has_it_is_not_mailed(step, monkeypatch, mailoutbox):
    invoice, work = f.make_invoice(), getattr(*step)

    def overtaken(subject):
        correct(invoice, 200)
        return work(subject)

    monkeypatch.setattr(*step, overtaken)
    sending.send_mails(mail_ids=prepare(), clock=timezone.now)
    assert not mailoutbox and not Mail.objects.exclude(status="withdrawn")


def test_an_invoice_that_was_cancelled_without_withdrawal_is_not_mailed_either():
    f.make_invoice()
    Invoice.objects.update(status="cancelled")
    assert f.command("deliver") == "mailed: 0\n"


def test_a_queued_reminder_is_withdrawn_too():
    invoice = f.make_invoice()
    f.command("deliver")
    send_reminder(receivable=invoice.receivable, now=timezone.now())
    correct(invoice, 200)
    assert list(Mail.objects.order_by("pk").values_list("status", flat=True)) == ["sent", "withdrawn"]


def test_a_void_of_an_invoice_that_never_went_mails_nothing():
    void(f.make_invoice())
    assert f.command("deliver") == "mailed: 0\n"


def test_a_void_says_that_nothing_replaces_the_invoice(mailoutbox, client):
    invoice = f.make_invoice()
    f.command("deliver")
    cancellation = void(invoice)
    f.command("deliver")
    client.force_login(invoice.customer.user)
    pages = [client.get(f"/invoices/{each.number}/").text for each in (invoice, cancellation)]
    for text in (mailoutbox[1].body, mailoutbox[1].alternatives[0][0], statement_html(cancellation), *pages):
        assert (
            "差し替えの請求書はありません" in text and "残りはお預かり金" in text and "二重のご請求" in text
        )


def test_the_cancellation_in_a_correction_does_not(client):
    invoice = f.make_invoice()
    correct(invoice, 200)
    cancellation = Invoice.objects.get(cancels=invoice)
    client.force_login(invoice.customer.user)
    pages = [client.get(f"/invoices/{each.number}/").text for each in Invoice.objects.all()]
    assert not any("差し替えの請求書はありません" in text for text in (statement_html(cancellation), *pages))


@pytest.mark.parametrize("undo", [void, lambda invoice: correct(invoice, 100)], ids=["void", "correction"])
def test_a_customer_who_missed_a_version_is_told_about_the_one_they_have(undo, mailoutbox):
    first = f.make_invoice()
    f.command("deliver")
    undo(correct(first, 200))
    assert f.command("deliver") == "mailed: 1\n"
    assert f"先にお送りした請求書 {first.number}（6,968円）" in mailoutbox[1].body


def test_a_receipt_says_where_the_money_went(monkeypatch):
    monkeypatch.setattr(receipts, "typeset", str)
    invoice = f.make_invoice()
    payment = pay(invoice, 8000)

    def receipt():
        return receipts.receipt_pdf(type(payment).objects.get(pk=payment.pk))

    assert "超える分は、ほかに未払いのご請求があれば" in receipt()
    latest = correct(correct(invoice, 200), 100)
    assert f"訂正後の請求書 {latest.number}" in receipt()
    void(latest)
    assert "この請求書は取り消しました" in receipt() and "訂正後" not in receipt()


def test_a_bill_that_was_paid_is_not_said_to_have_been_cancelled_unsent():
    invoice = f.make_invoice()
    pay(invoice)
    assert f"{invoice.number} は、取り消しました。有効なのは" in statement_html(correct(invoice, 200))
