"""Printing what waits, once. The invoice here is for 6,968 yen, due on 12 March."""

from datetime import timedelta

import pytest
from django.core.files.storage import default_storage
from django.utils import timezone

from billing.contracts.models import Contract, Customer
from billing.notices.mailing import letters_to
from billing.printing import batches, making
from billing.printing.models import PrintBatch, PrintedLetter
from billing.printing.tasks import render_unattended
from billing.receivables.reminders import send_due_reminders
from billing.statements.mail.outbox import queue_mail, retry_mail
from billing.statements.models import Mail
from billing.workflows.verify.checks import find_faults
from common.errors import Refusal
from tests.billing.printing.conftest import paper_invoice, print_all, statuses, take_all
from tests.support import factories as f
from tests.support.bank import ask, at
from tests.support.money import ACCOUNT, correct, pay, set_consignor, void

pytestmark = [pytest.mark.django_db, pytest.mark.usefixtures("quick_sheets", "as_if_committed")]


def test_each_letter_is_printed_once_behind_its_own_address(monkeypatch):
    monkeypatch.setattr(batches, "BATCH_SIZE", 2)
    invoices = [paper_invoice(code=code, name=f"見本 {code}", postcode="100-0001") for code in "ABC"]
    f.make_invoice()
    f.command("deliver")
    printed = print_all()
    for invoice, cover, statement in zip(invoices, printed[::2], printed[1::2], strict=True):
        assert f"{invoice.customer.name} 様" in cover and "〒100-0001" in cover
        assert invoice.number in cover and invoice.number in statement
    places = PrintedLetter.objects.order_by("batch", "position").values_list("position", "first_page")
    assert list(places) == [(1, 1), (2, 3), (1, 1)]
    assert statuses() == ["printed"] * 3 + ["sent"]
    assert print_all() == [] and PrintBatch.objects.count() == 2 and not list(find_faults())


def test_a_second_click_takes_nothing():
    paper_invoice()
    assert (len(take_all()), len(take_all())) == (1, 0)


def test_a_change_to_e_mail_sends_only_what_was_not_printed(mailoutbox):
    paper_invoice()
    print_all()
    unprinted = paper_invoice()
    take_all()
    Customer.objects.update(delivery="email")
    assert retry_mail(mails=Mail.objects.filter(status="printed"), now=timezone.now()) == 0
    f.command("deliver")
    render_unattended()
    assert statuses() == ["printed", "sent"]
    assert [message.to for message in mailoutbox] == [[unprinted.customer.email]]


def test_reminders_and_notices_do_not_speak_of_mail():
    invoice = paper_invoice()
    assert send_due_reminders(now=at("2026-04-01")) == 0
    cover, _ = print_all()
    assert send_due_reminders(now=at("2026-04-01")) == 1
    letters = letters_to(
        [invoice.customer], key="notice:1", title="料金改定", body="<b>本文</b>", path="/notices/"
    )
    queue_mail(letters=letters, now=timezone.now())
    reminder, notice = print_all()
    assert "未払い金額：6,968円" in reminder and "&lt;b&gt;本文" in notice
    for page in (cover, reminder, notice):
        assert not [word for word in ("メール", "添付", "http") if word in page]


def test_a_reminder_is_written_anew_after_a_part_payment_and_dropped_after_the_rest():
    invoice = paper_invoice()
    print_all()
    send_due_reminders(now=at("2026-04-01"))
    pay(invoice, 968)
    assert print_all() == []
    send_due_reminders(now=at("2026-04-01"))
    assert "未払い金額：6,000円" in Mail.objects.on_paper().get().paper_text
    take_all()
    pay(invoice)
    render_unattended()
    assert statuses() == ["printed", "withdrawn", "withdrawn"]


def test_a_reminder_is_dropped_once_a_debit_is_under_way():
    paper_invoice()
    print_all()
    send_due_reminders(now=at("2026-04-01"))
    set_consignor()
    Contract.objects.update(**ACCOUNT)
    ask()
    assert print_all() == [] and statuses() == ["printed", "withdrawn"]


def test_a_statement_paid_before_printing_asks_for_nothing():
    pay(paper_invoice())
    assert "あらためてお支払いいただく必要はありません" in print_all()[0]


def test_only_the_replacement_of_an_unprinted_invoice_is_printed():
    invoice = paper_invoice()
    correct(invoice, 200)
    f.command("deliver")
    cover, _ = print_all()
    assert f.invoice_of(invoice.contract).number in cover


def test_a_cancellation_follows_a_printed_invoice():
    invoice = paper_invoice()
    print_all()
    void(invoice)
    f.command("deliver")
    assert "この取消通知によるお支払いはありません" in print_all()[0]


def test_an_invoice_cancelled_while_its_batch_is_set_is_left_out(monkeypatch):
    cancelled, kept = [paper_invoice()], paper_invoice()
    record = making.record

    def cancel_first(draft, now):
        if cancelled:
            void(cancelled.pop())
        record(draft, now)

    monkeypatch.setattr(making, "record", cancel_first)
    cover, _ = print_all()
    assert kept.number in cover and statuses() == ["withdrawn", "printed"]
    assert len(default_storage.listdir(PrintBatch.objects.get().name.rpartition("/")[0])[1]) == 1


def test_a_letter_that_cannot_be_set_waits_and_blocks_no_other():
    bad, _ = paper_invoice(), paper_invoice()
    Customer.objects.filter(pk=bad.customer_id).update(name="印刷不能")
    assert len(print_all()) == 2
    assert bad.number in PrintBatch.objects.get().error and batches.waiting_letters().get().invoice == bad


def test_a_full_disk_leaves_the_letters_waiting(monkeypatch):
    def save(name, content):
        raise OSError("No space left on device")

    paper_invoice()
    monkeypatch.setattr(default_storage, "save", save)
    assert print_all() == []
    assert PrintBatch.objects.get().status == "failed" and batches.waiting_letters().count() == 1


def test_a_dead_workers_batch_is_made_when_its_claim_ends():
    paper_invoice()
    take_all()
    for claim, status in [(timedelta(minutes=1), "paper"), (timedelta(0), "printed")]:
        PrintBatch.objects.update(claimed_until=timezone.now() + claim, attempts=1)
        render_unattended()
        assert statuses() == [status]


def test_a_returned_letter_goes_to_the_new_address_and_never_by_mail(mailoutbox):
    paper_invoice()
    print_all()
    batches.put_back(letters=PrintedLetter.objects.all(), now=timezone.now())
    with pytest.raises(Refusal):
        batches.put_back(letters=PrintedLetter.objects.all(), now=timezone.now())
    Customer.objects.update(address="転居先1-1", delivery="email")
    f.command("deliver")
    assert "転居先1-1" in print_all()[0] and not mailoutbox


def test_a_damaged_file_is_not_handed_out(settings):
    paper_invoice()
    print_all()
    batch = PrintBatch.objects.get()
    (settings.MEDIA_ROOT / batch.name).write_bytes(b"%PDF-")
    with pytest.raises(Refusal, match="missing or damaged"):
        making.batch_pdf(batch)


def test_a_cover_says_what_is_owed_under_the_day_of_printing():
    invoice = paper_invoice()
    pay(invoice, 968)
    cover, _ = print_all()
    today = timezone.localdate()
    assert "6,000円" in cover and f"{today.year}年{today.month}月{today.day}日" in cover
