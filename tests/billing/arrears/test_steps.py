"""The invoice here is for 6,968 yen, due on 12 March."""

from datetime import timedelta
from functools import partial

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from billing.arrears import steps
from billing.arrears.drafts import draft_step
from billing.arrears.models import Kind, Step
from billing.arrears.stopping import letters_to_withdraw, withdraw_step
from billing.arrears.work_list import Pause, pause_of, waiting_for_staff, work_list
from billing.contracts.customers import add_note
from billing.opening.balances import import_balances
from billing.printing.batches import take_letters
from billing.receivables.models import PaymentImport, Receivable, ShopResult
from billing.receivables.payments import reverse_entry
from billing.receivables.reminders import send_due_reminders, send_reminder
from billing.statements.mail.sending import send_mails
from billing.statements.models import Mail
from billing.workflows.corrections import rebill
from common.errors import Refusal
from tariffs.models import Plan
from tests.support import factories as f
from tests.support.arrears import act, chase, go_out, notify, overdue_invoice
from tests.support.bank import answer, ask, at, load
from tests.support.money import ACCOUNT, bill_march, correct, pay, set_consignor

pytestmark = pytest.mark.usefixtures("db")


def row(on):
    return work_list(f.day(on)).get()


def next_step(on):
    debtor = row(on)
    return debtor.next_step, debtor.next_on and str(debtor.next_on)


def retractions():
    return Mail.objects.filter(key__endswith=":retraction")


def test_the_steps_run_in_order_each_from_its_day():
    invoice = overdue_invoice()
    who = {"customer_id": invoice.customer_id}
    assert not work_list(f.day("2026-03-12"))
    assert next_step("2026-03-13") == (Kind.REMINDER, "2026-03-17")
    send_due_reminders(now=at("2026-03-17"))
    assert next_step("2026-03-17") == (Kind.FINAL_NOTICE, None)
    go_out("2026-03-18")
    assert next_step("2026-03-18") == (Kind.FINAL_NOTICE, "2026-03-28")
    with pytest.raises(Refusal, match="can be taken from"):
        notify(invoice, Kind.FINAL_NOTICE, "2026-03-27")
    with pytest.raises(Refusal, match="next step for this customer is: Final notice"):
        notify(invoice, Kind.TERMINATION_NOTICE, "2026-03-28")
    assert [waiting_for_staff(f.day(f"2026-03-{day}")).count() for day in (27, 28)] == [0, 1]
    assert "2026年4月7日までに" in notify(invoice, Kind.FINAL_NOTICE, "2026-03-28").mail.text
    assert next_step("2026-03-28") == (Kind.TERMINATION_NOTICE, "2026-04-08")
    text = notify(invoice, Kind.TERMINATION_NOTICE, "2026-04-08").mail.text
    for part in (
        "解除日　2026年4月28日",
        "供給が止まります",
        "特定小売供給",
        "6,968円",
        invoice.contract.code,
    ):
        assert part in text
    assert "最終保障供給" not in text
    with pytest.raises(Refusal, match="can be taken from"):
        steps.terminate(**who, act=act("2026-04-27"))
    steps.terminate(**who, act=act("2026-04-30"))
    invoice.contract.refresh_from_db()
    assert invoice.contract.end == f.day("2026-04-30")
    assert (row("2026-04-30").reached, *next_step("2026-04-30")) == ("termination", "write_off", "2026-05-30")
    steps.write_off_arrears(**who, act=act("2026-05-30"))
    assert Receivable.objects.get().written_off == 6968
    assert not work_list(f.day("2026-05-30"))
    assert not Step.objects.unended()


def test_high_voltage_is_told_of_last_resort_supply():
    invoice = overdue_invoice()
    invoice.contract.conditions.update(plan=Plan.objects.get(code="milife-hv-business"))
    text = chase(invoice).mail.text
    assert ("最終保障供給" in text, "特定小売供給" in text) == (True, False)


@pytest.mark.parametrize(
    ("status", "out_on", "expected"),
    [
        ("sent", "2026-04-12", (Kind.TERMINATION, "2026-04-27")),
        ("sent", "2026-04-13", (Kind.TERMINATION_NOTICE, "2026-04-27")),
        ("printed", "2026-04-08", (Kind.TERMINATION, "2026-04-27")),
        ("printed", "2026-04-12", (Kind.TERMINATION, "2026-04-30")),
    ],
)
def test_a_notice_gives_15_days_from_its_arrival(status, out_on, expected):
    notice = chase(overdue_invoice())
    Mail.objects.filter(pk=notice.mail_id).update(status=status, attempted_at=at(out_on))
    assert next_step("2026-04-27") == expected


@pytest.mark.parametrize("status", ["paper", "failed"])
def test_an_undelivered_notice_ends_nothing(status):
    notice = chase(overdue_invoice())
    Mail.objects.filter(pk=notice.mail_id).update(status=status)
    assert pause_of(row("2026-04-12"), f.day("2026-04-12")) == Pause.LETTER
    withdrawn = [letters_to_withdraw([notice.mail], f.day(f"2026-04-{day}")) for day in (12, 13)]
    assert withdrawn == [[], [notice.mail_id]]
    with pytest.raises(Refusal, match="Termination notice"):
        steps.terminate(customer_id=notice.customer_id, act=act("2026-04-27"))


def test_a_stale_notice_is_given_again():
    invoice = overdue_invoice()
    chase(invoice)
    assert next_step("2026-05-27")[0] == Kind.TERMINATION
    assert (
        "先にお知らせした解除日（2026年4月27日）"
        in notify(invoice, Kind.TERMINATION_NOTICE, "2026-05-28").mail.text
    )


@pytest.mark.parametrize(("delivery", "first"), [("email", "2026-04-22"), ("paper", "2026-04-27")])
def test_the_named_day_leaves_15_days_and_time_to_print(delivery, first):
    invoice = overdue_invoice(customer=f.make_customer(delivery=delivery))
    chase(invoice, Kind.FINAL_NOTICE)
    with pytest.raises(Refusal, match="Choose a day"):
        notify(invoice, Kind.TERMINATION_NOTICE, "2026-04-07", day=f.day(first) - timedelta(1))
    assert notify(invoice, Kind.TERMINATION_NOTICE, "2026-04-07", day=f.day(first)).day == f.day(first)


def test_only_named_contracts_that_are_still_unpaid_end():
    invoice = overdue_invoice()
    paid, paid_later = (overdue_invoice(customer=invoice.customer) for _ in range(2))
    pay(paid)
    assert paid.contract.code not in chase(invoice).mail.text
    pay(paid_later, on="2026-04-20")
    assert list(steps.terminate(customer_id=invoice.customer_id, act=act("2026-04-27"))) == [invoice.contract]
    assert list(invoice.customer.contracts.exclude(end=None)) == [invoice.contract]


def test_one_who_has_left_goes_from_final_notice_to_write_off():
    notice = chase(overdue_invoice(end="2026-02-10"), Kind.FINAL_NOTICE)
    assert "解除" not in notice.mail.text
    assert next_step("2026-03-27") == (Kind.WRITE_OFF, "2026-04-26")


def test_a_part_payment_resets_nothing_but_outdates_a_preview():
    invoice = overdue_invoice()
    chase(invoice)
    who = {"customer_id": invoice.customer_id}
    shown = draft_step(**who, kind=Kind.TERMINATION, today=f.day("2026-04-27")).fingerprint
    pay(invoice, 968, "2026-04-20")
    assert (row("2026-04-27").owed, *next_step("2026-04-27")) == (6000, Kind.TERMINATION, "2026-04-27")
    with pytest.raises(Refusal, match="has changed"):
        steps.terminate(**who, act=act("2026-04-27"), shown=shown)
    assert not retractions()


@pytest.mark.parametrize("paid_on", ["2026-03-12", "2026-04-20"])
def test_payment_retracts_the_notice_and_a_reversal_does_not_revive_it(paid_on):
    invoice = overdue_invoice()
    chase(invoice)
    payment = pay(invoice, on=paid_on)
    assert "2026年4月27日を解除日" in retractions().get().text
    with pytest.raises(Refusal, match="Nothing is overdue"):
        steps.terminate(customer_id=invoice.customer_id, act=act("2026-04-27"))
    reverse_entry(original=payment, day=payment.day, reason="組戻し", today=f.day("2026-04-28"))
    assert next_step("2026-04-28") == (Kind.FINAL_NOTICE, "2026-05-08")


def test_a_letter_that_never_went_is_withdrawn_on_payment_and_not_retracted():
    invoice = overdue_invoice(customer=f.make_customer(email="", delivery="paper"))
    notice = chase(invoice)
    Mail.objects.filter(pk=notice.mail_id).update(status="paper")
    pay(invoice, on="2026-04-08")
    assert Mail.objects.get(pk=notice.mail_id).status == "withdrawn"
    assert not retractions()


def test_a_new_debt_starts_from_the_beginning():
    invoice = overdue_invoice()
    chase(invoice)
    bill_march(invoice.contract)
    pay(invoice, on="2026-04-20")
    assert (row("2026-04-27").reached, row("2026-04-27").next_step) == ("", Kind.REMINDER)


def test_a_reissue_keeps_the_notice_and_a_corrected_amount_ends_it():
    invoice = overdue_invoice()
    chase(invoice)
    invoice.customer.name = "見本 次郎"
    invoice.customer.save()
    rebill(invoice=invoice, reason="宛名の訂正", today=f.day("2026-04-10"))
    assert next_step("2026-04-27") == (Kind.TERMINATION, "2026-04-27")
    correct(f.invoice_of(invoice.contract), 200, "2026-04-11")
    assert (Step.objects.unended().count(), retractions().count()) == (0, 1)


def test_the_confirmation_of_a_termination_says_that_it_was_for_non_payment():
    notice = chase(overdue_invoice())
    steps.terminate(customer_id=notice.customer_id, act=act("2026-04-27"))
    assert "お支払いがないため" in Mail.objects.get(key__startswith="contract-event:").text


def test_a_write_off_in_place_of_termination_sends_no_mail():
    notice = chase(overdue_invoice())
    steps.write_off_arrears(customer_id=notice.customer_id, act=act("2026-04-27"))
    assert (Step.objects.unended().count(), retractions().count()) == (0, 0)


def test_a_debit_under_way_pauses_the_steps(tmp_path):
    set_consignor()
    invoice = overdue_invoice(**ACCOUNT)
    load(tmp_path, answer(ask(), "1"))
    chase(invoice)
    Receivable.objects.get().invoice.debits.update(status="awaiting", result="", answered_by=None)
    with pytest.raises(Refusal, match="payment is under way"):
        steps.terminate(customer_id=invoice.customer_id, act=act("2026-04-27"))


def report_from_shop(invoice):
    counts = dict.fromkeys(["payments", "yen", "failed_debits", "already_recorded"], 0)
    source = PaymentImport.objects.create(layout="table", imported_at=at("2026-04-07"), **counts)
    fields = {"kind": ShopResult.Kind.REPORT, "paid_on": f.day("2026-04-07"), "amount": 6968}
    return invoice.shop_results.create(imported_in=source, **fields)


def test_a_shops_report_pauses_the_steps_while_it_stands():
    invoice = overdue_invoice()
    chase(invoice)
    report = report_from_shop(invoice)
    with pytest.raises(Refusal, match="payment is under way"):
        steps.terminate(customer_id=invoice.customer_id, act=act("2026-04-27"))
    report.paired_with = ShopResult.Kind.WITHDRAWAL
    report.save()
    assert next_step("2026-04-27") == (Kind.TERMINATION, "2026-04-27")


def promise(invoice):
    steps.record_promise(customer_id=invoice.customer_id, day=f.day("2026-04-20"), act=act("2026-04-07"))


@pytest.mark.parametrize(
    ("meanwhile", "sent"), [(None, 1), (report_from_shop, 0), (promise, 0), (partial(pay, amount=968), 0)]
)
def test_what_happens_between_confirming_and_sending_stops_the_letter(meanwhile, sent, mailoutbox):
    invoice = overdue_invoice()
    chase(invoice, Kind.FINAL_NOTICE)
    notice = steps.send_notice(
        customer_id=invoice.customer_id, kind=Kind.TERMINATION_NOTICE, act=act("2026-04-07")
    )
    if meanwhile:
        meanwhile(invoice)
    send_mails(mail_ids=[notice.mail_id], clock=lambda: at("2026-04-07"))
    assert (len(mailoutbox), row("2026-04-07").reached) == (sent, notice.kind if sent else Kind.FINAL_NOTICE)


def test_a_reminder_that_a_promise_overtakes_goes_after_the_promised_day(mailoutbox):
    invoice = overdue_invoice()
    send_due_reminders(now=at("2026-04-07"))
    promise(invoice)
    send_mails(mail_ids=list(Mail.objects.values_list("pk", flat=True)), clock=lambda: at("2026-04-07"))
    assert (mailoutbox, send_due_reminders(now=at("2026-04-21"))) == ([], 1)


def test_a_migrated_debt_is_chased_on_paper(tmp_path):
    contract = f.make_contract(customer=f.make_customer(email="", delivery="paper"))
    balances = tmp_path / "balances.csv"
    balances.write_text(f"contract_id,reference,due_on,amount\n{contract.code},A-77,2026-03-12,5400\n")
    import_balances(path=balances, today=f.day("2026-03-15"))
    send_due_reminders(now=at("2026-03-17"))
    go_out("2026-03-17")
    steps.send_notice(customer_id=contract.customer_id, kind=Kind.FINAL_NOTICE, act=act("2026-03-27"))
    [batch] = take_letters(mails=Mail.objects.all(), made_by="clerk", now=at("2026-03-27"))
    text = batch.letters.get().mail.paper_text
    assert "繰越残高　5,400円（請求書番号 A-77" in text
    assert "延滞利息" not in text


def test_a_promise_pauses_even_the_reminder_until_its_day_has_passed():
    invoice = overdue_invoice()
    steps.record_promise(customer_id=invoice.customer_id, day=f.day("2026-03-25"), act=act("2026-03-14"))
    assert next_step("2026-03-20") == (Kind.REMINDER, "2026-03-26")
    with pytest.raises(Refusal, match="promised"):
        send_reminder(receivable=invoice.receivable, now=at("2026-03-25"))
    assert [send_due_reminders(now=at(f"2026-03-{day}")) for day in (25, 26)] == [0, 1]
    assert row("2026-03-26").promised_on == f.day("2026-03-25")
    pay(invoice, on="2026-03-27")
    assert not Step.objects.unended()


def test_a_promise_puts_termination_off_and_staff_can_withdraw_both():
    who = {"customer_id": chase(overdue_invoice()).customer_id}
    steps.record_promise(**who, day=f.day("2026-05-01"), act=act("2026-04-20"))
    with pytest.raises(Refusal, match="Promised to pay"):
        steps.terminate(**who, act=act("2026-05-01"))
    withdraw_step(**who, kind=Kind.PROMISE, act=act("2026-04-28"))
    assert (next_step("2026-04-28"), retractions().count()) == ((Kind.TERMINATION, "2026-04-27"), 0)
    withdraw_step(**who, kind=Kind.TERMINATION_NOTICE, act=act("2026-04-28"))
    assert (next_step("2026-04-28")[0], retractions().count()) == (Kind.TERMINATION_NOTICE, 1)


def test_final_notices_go_by_themselves_only_if_set_and_in_a_fixed_number_of_queries(settings):
    counts = []
    for customers in (1, 3):
        for _ in range(customers):
            chase(overdue_invoice(), Kind.REMINDER)
        settings.FINAL_NOTICE_AUTOMATIC = False
        assert steps.send_automatic_final_notices(now=at("2026-03-27")) == 0
        settings.FINAL_NOTICE_AUTOMATIC = True
        with CaptureQueriesContext(connection) as queries:
            assert steps.send_automatic_final_notices(now=at("2026-03-27")) == customers
        counts.append(len(queries))
    assert counts[0] == counts[1]


def test_the_last_contact_is_a_delivered_letter_or_a_note_of_contact():
    invoice = overdue_invoice()
    assert row("2026-03-13").last_contact is None
    chase(invoice, Kind.REMINDER)
    for day, is_contact, last in [("20", False, "17"), ("19", True, "19")]:
        note = {"text": "電話", "day": f.day(f"2026-03-{day}"), "is_contact": is_contact}
        add_note(customer=invoice.customer, act=act("2026-03-20"), **note)
        assert row("2026-03-20").last_contact == f.day(f"2026-03-{last}")
