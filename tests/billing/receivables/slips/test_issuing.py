from datetime import date, timedelta

import pytest

from billing.invoicing.models import Invoice
from billing.receivables.models import CollectionAgent, Receivable, Slip
from billing.receivables.slips import barcodes
from tests.support import factories as f
from tests.support.bank import load
from tests.support.money import ACCOUNT, pay
from tests.support.shops import result, results_file, set_agent, slip_of


def test_the_digits_of_a_known_barcode():
    known = {"codes": "9192902325207", "number": "0000010123499900", "reissue": 1, "amount": 10_605}
    digits = barcodes.compose(**known, pay_by=date(2026, 4, 30), needs_stamp=False)
    assert barcodes.captions(digits) == ("(91)929023-2520700000101234999001", "260430-0-010605-3")
    assert barcodes.check_digit("9192902325207000001012349990019999990010605") == "0"


def test_a_slip_carries_the_codes_the_last_day_and_the_amount(invoice):
    slip, last_day = slip_of(invoice), invoice.due_on + timedelta(60)
    assert barcodes.parse_barcode(slip.barcode)[:43] == f"9190000000123{slip.number}0{last_day:%y%m%d}0006968"
    assert slip.tax == 633


def test_printing_again_gives_the_same_slip_until_its_amount_or_day_must_change(invoice):
    first = slip_of(invoice)
    assert slip_of(invoice, on="2026-03-20") == first
    pay(invoice, 968)
    rest = slip_of(invoice, on="2026-03-20")
    late = slip_of(invoice, on="2026-09-01")
    assert [(each.number, each.reissue, each.amount) for each in (rest, late)] == [
        (first.number, 1, 6000),
        (first.number, 2, 6000),
    ]
    assert late.pay_by == date(2026, 10, 31)
    Slip.objects.filter(pk=late.pk).update(reissue=9)
    tenth = slip_of(invoice, on="2027-01-01")
    assert (tenth.reissue, tenth.number == first.number) == (0, False)


@pytest.mark.parametrize(
    ("yen", "flag_and_amount"),
    [(54_998, "0054998"), (55_000, "1055000"), (300_000, "1300000"), (300_001, None)],
)
def test_the_stamp_goes_by_the_amount_before_tax_and_shops_take_300_000(db, yen, flag_and_amount):
    set_agent()
    invoice = f.make_invoice()
    Invoice.objects.filter(pk=invoice.pk).update(total=yen, amount_due=yen, tax=yen // 11)
    Receivable.objects.update(outstanding=yen)
    slip = slip_of(invoice)
    assert (slip and slip.barcode[36:43]) == flag_and_amount


def test_no_slip_for_what_is_paid_reported_or_to_be_debited_or_without_an_agent(invoice, barcode, tmp_path):
    paid, debited, unpaid = f.make_invoice(), f.make_invoice(**ACCOUNT), f.make_invoice()
    pay(paid)
    load(tmp_path, results_file(result("01", barcode)))
    assert [slip_of(each) for each in (invoice, paid, debited)] == [None] * 3
    assert slip_of(unpaid).amount == 6968
    CollectionAgent.objects.all().delete()
    assert slip_of(unpaid) is None
