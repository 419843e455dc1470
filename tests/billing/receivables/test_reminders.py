"""The invoice here is due on 12 March."""

import pytest

from billing.receivables.reminders import send_due_reminders, send_reminder
from billing.statements.models import Mail
from common.errors import Refusal
from tests.support import factories as f
from tests.support.bank import answer, ask, at, load
from tests.support.money import ACCOUNT, pay, set_consignor

pytestmark = pytest.mark.usefixtures("books")


def delivered(**fields):
    invoice = f.make_invoice(**fields)
    f.command("deliver")
    return invoice


def test_an_overdue_invoice_gets_one_reminder_and_staff_can_send_one_a_day(mailoutbox):
    issuer = f.make_issuer()
    issuer.payment_instructions = "<b>見本銀行</b>"
    issuer.save()
    invoice = delivered()
    pay(invoice, 968)
    assert [send_due_reminders(now=at(f"2026-03-{day}")) for day in (16, 17, 18)] == [0, 1, 0]
    assert "未払い金額：6,000円" in mailoutbox[-1].body
    assert "&lt;b&gt;見本銀行" in mailoutbox[-1].alternatives[0].content
    send_reminder(receivable=invoice.receivable, now=at("2026-03-20"))
    with pytest.raises(Refusal, match="already been sent today"):
        send_reminder(receivable=invoice.receivable, now=at("2026-03-20"))
    assert Mail.objects.filter(key__startswith="reminder:").count() == 2


def test_no_reminder_goes_while_a_debit_awaits_its_result(tmp_path):
    set_consignor()
    delivered(**ACCOUNT)
    request = ask()
    assert send_due_reminders(now=at("2026-04-01")) == 0
    load(tmp_path, answer(request, "1"))
    assert send_due_reminders(now=at("2026-04-01")) == 1


def test_no_reminder_goes_for_a_statement_never_sent():
    invoice = f.make_invoice()
    assert send_due_reminders(now=at("2026-04-01")) == 0
    with pytest.raises(Refusal, match="whose statement was sent"):
        send_reminder(receivable=invoice.receivable, now=at("2026-04-01"))
