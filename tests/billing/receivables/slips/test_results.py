from datetime import date
from itertools import permutations

import pytest
from django.db import transaction

from billing.receivables.importing import importer
from billing.receivables.ledger import credit_of
from billing.receivables.models import LedgerEntry, PaymentImport, Receivable, Remittance, ShopResult
from billing.receivables.reminders import outdated_demands, send_due_reminders
from billing.receivables.slips.barcodes import check_digit
from billing.receivables.slips.results import long_awaited, stop_awaiting
from billing.receivables.status import overdue
from billing.receivables.transfers.holding import held_yen
from billing.statements.models import Mail
from common.errors import Refusal
from common.tables import BadFile
from tests.billing.receivables.importing.reading import refusal, told
from tests.support import factories as f
from tests.support.bank import at, load
from tests.support.money import correct, outstanding, void
from tests.support.shops import result, results_file

LATER = date(2026, 4, 1)


def checked(digits):
    return digits + check_digit(digits)


FOREIGN = checked("9190000000123" + "7" * 16 + "0" + "999999" + "0" + "004000")


@pytest.fixture
def send(tmp_path):
    return lambda *rows, **options: load(tmp_path, results_file(*rows), **options)


def standing(invoice):
    return outstanding(invoice), overdue(LATER).filter(invoice=invoice).exists()


PAID, REPORTED, CHASED = (0, False), (6968, False), (6968, True)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("01", REPORTED),
        ("03", CHASED),
        ("01 02", PAID),
        ("01 03", CHASED),
        ("01 02 03", CHASED),
        ("01 03@0920", CHASED),
        ("01 03 01@0916", REPORTED),
        ("01 03 02@0916", PAID),
        ("01 02 03@0920", PAID),
        ("12 22", CHASED),
        ("12 22@1500", CHASED),
        ("12 22 12@1500", PAID),
    ],
)
def test_the_rows_mean_the_same_in_any_order_and_in_overlapping_files(invoice, barcode, send, rows, expected):
    lines = [result(row[:2], barcode, time=row[3:] or "0915") for row in rows.split()]
    for files in (
        [lines],
        *([order[:count] for count in range(1, len(order) + 1)] for order in permutations(lines)),
    ):
        with transaction.atomic():
            for file in files:
                send(*file)
            assert standing(invoice) == expected, files
            assert (credit_of(invoice.customer_id), send(*lines).changes_anything) == (0, False)
            transaction.set_rollback(True)


def test_the_money_counts_from_the_day_at_the_till(invoice, barcode, send):
    assert send(result("02", barcode), dry_run=True).yen == 6968
    assert not ShopResult.objects.exists()
    summary = send(result("01", barcode), result("02", barcode))
    assert (summary.layout, summary.payments, summary.shop_reports, told(summary)) == ("agent", 1, 1, "")
    payment = LedgerEntry.objects.get(kind="payment")
    assert (payment.day, payment.method, payment.note) == (date(2026, 3, 1), "shop", "見本マート 001")


def test_a_report_stops_reminders_even_one_that_is_queued(invoice, barcode, send, settings):
    settings.REMINDER_AFTER_DAYS = 3
    f.command("deliver")
    assert send_due_reminders(now=at("2026-04-01")) == 1
    reminder = Mail.objects.get(key__startswith="reminder")
    assert outdated_demands([reminder], LATER) == []
    send(result("01", barcode))
    assert outdated_demands([reminder], LATER) == [reminder.pk]
    assert send_due_reminders(now=at("2026-04-02")) == 0
    send(result("03", barcode))
    assert send_due_reminders(now=at("2026-04-02")) == 1


def test_a_withdrawal_and_a_second_try_in_one_minute_is_paid(invoice, barcode, send):
    send(*(result(kind, barcode) for kind in ("01", "03", "01")))
    assert standing(invoice) == REPORTED
    send(result("02", barcode))
    assert standing(invoice) == PAID


def test_money_that_was_posted_again_can_be_taken_back_again(invoice, barcode, send):
    steps = [("12", "01", 0), ("22", "02", 6968), ("12", "02", 0), ("22", "01", 6968)]
    for kind, day, owed in steps:
        send(result(kind, barcode, on=f"202603{day}", time="0000"))
        assert outstanding(invoice) == owed


def test_a_slip_that_is_paid_twice_leaves_credit(invoice, barcode, send):
    assert send(result("02", barcode), result("02", barcode, on="20260302")).overpaid == 6968
    assert credit_of(invoice.customer_id) == 6968


def test_a_post_office_gives_no_last_day_and_may_give_another_amount(invoice, barcode, send):
    send(result("12", checked(barcode[:30] + "999999" + barcode[36:43]), time="0000", amount=6000))
    assert outstanding(invoice) == 968


def test_the_slip_of_a_corrected_invoice_pays_its_replacement(invoice, barcode, send):
    correct(invoice, 300)
    replacement = Receivable.objects.unpaid().get().invoice
    send(result("01", barcode))
    assert not overdue(date(2026, 12, 1)).exists()
    send(result("02", barcode))
    assert outstanding(replacement) == replacement.amount_due - 6968
    send(result("03", barcode))
    assert outstanding(replacement) == replacement.amount_due


def test_the_slip_of_a_voided_invoice_becomes_credit(invoice, barcode, send):
    void(invoice, on="2026-02-20")
    send(result("02", barcode))
    assert credit_of(invoice.customer_id) == 6968


def test_money_of_an_unknown_slip_waits_until_it_is_cancelled(books, send, tmp_path):
    (path := tmp_path / "results.csv").write_bytes(results_file(result("01", FOREIGN), result("02", FOREIGN)))
    f.command("import_payments", str(path))
    assert (held_yen(), Remittance.objects.get().note) == (4000, FOREIGN)
    assert send(result("02", FOREIGN)).already_recorded == 1
    assert "This cancels the 4,000 yen" in told(send(result("03", FOREIGN)))
    assert (held_yen(), Remittance.objects.get().state) == (0, "cancelled")


def test_our_number_under_another_companys_code_is_not_our_slip(invoice, barcode, send):
    summary = send(result("02", checked(barcode[:8] + "99999" + barcode[13:43])))
    assert (summary.unmatched_yen, standing(invoice)) == (6968, CHASED)


def test_a_file_that_a_spreadsheet_saved_adds_nothing(barcode, send, tmp_path):
    send(result("02", barcode))
    again = f"種別\t収納日\t収納時刻\tバーコード\t金額\n2\t2026/3/1\t915\t{barcode}\t6,968"
    assert load(tmp_path, again).already_recorded == 1


def test_staff_give_up_on_a_report_and_its_money_still_comes(invoice, barcode, send):
    send(result("01", barcode))
    assert not long_awaited(date(2026, 3, 21)).exists()
    stop_awaiting(report=(report := long_awaited(date(2026, 3, 22)).get()))
    with pytest.raises(Refusal):
        stop_awaiting(report=report)
    send(result("03", barcode, on="20260220"))
    assert standing(invoice) == CHASED
    send(result("02", barcode))
    assert standing(invoice) == PAID


def test_two_files_of_one_slip_at_once(invoice, barcode, send, monkeypatch):
    def save_after_another(*arguments):
        monkeypatch.setattr(importer, "_save", save)
        send(result("03", barcode))
        save(*arguments)

    save = importer._save
    monkeypatch.setattr(importer, "_save", save_after_another)
    with pytest.raises(BadFile, match="Try again"):
        send(result("02", barcode))
    assert standing(invoice) == CHASED


def test_every_bad_row_is_named_and_nothing_is_kept(barcode, tmp_path):
    faults = {
        result("02", FOREIGN[:-1] + str(9 - int(FOREIGN[-1]))): "バーコード情報: The barcode's check digit",
        result("02", FOREIGN[:-1], amount=4000): "バーコード情報: “EAN91",
        result("81", FOREIGN): "種別: “81” is not a kind",
        result("02", FOREIGN, on="20260402"): "収納日: 2026-04-02 is in the future",
        result("02", FOREIGN, time="2561"): "収納時刻",
        result("02", FOREIGN, amount=3900): "金額: The barcode gives another amount: 4,000",
    }
    message = refusal(tmp_path, results_file(result("02", barcode), *faults))
    for row, cause in enumerate(faults.values(), 3):
        assert f"row {row}, column {cause}" in message
    assert not PaymentImport.objects.exists()
    assert "more than 100 rows" in refusal(tmp_path, results_file(*[result("01", barcode)] * 101))


def test_a_later_file_takes_money_out_of_the_month_that_counted_it(invoice, barcode, send):
    send(result("02", barcode), result("02", FOREIGN), on="2026-03-02")
    send(result("03", barcode), result("03", FOREIGN), on="2026-04-01")
    paid_on = date(2026, 3, 1)
    assert LedgerEntry.objects.get(reverses__isnull=False).day == paid_on
    assert Remittance.objects.get().cancelled_on == paid_on
