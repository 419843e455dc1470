import pytest

from billing.receivables.ledger import credit_of
from billing.receivables.models import LedgerEntry, Receivable, Remittance
from tests.support import factories as f
from tests.support.bank import load
from tests.support.money import outstanding, points_entries
from tests.support.transfers import bill, transfers

pytestmark = pytest.mark.usefixtures("books")


def bases():
    return list(Remittance.objects.order_by("day", "amount").values_list("basis", flat=True))


def test_a_number_tells_namesakes_apart_and_without_one_their_money_waits(tmp_path):
    invoice, _ = bill("ヤマダ タロウ", code="70012"), bill("ヤマダ タロウ")
    number = invoice.number
    rows = [(f"{number.replace('-', '')}ﾔﾏﾀﾞ ﾀﾛｳ", 6968), ("ﾔﾏﾀﾞ ﾀﾛｳ", 6968, number), ("70012 ﾔﾏﾀﾞ ﾀﾛｳ", 6968)]
    assert [transfers(tmp_path, row, dry_run=True).payments for row in rows] == [1, 1, 1]
    assert transfers(tmp_path, ("ﾔﾏﾀﾞ ﾀﾛｳ", 6968)).unmatched == 1
    transfers(tmp_path, rows[2], on="2026-03-02")
    assert (outstanding(invoice), bases()) == (0, ["", "number"])


def test_kana_is_matched_as_banks_spell_it_but_only_with_the_amount(tmp_path):
    bill("ハットリ キョウコ"), bill("カブシキガイシャ ミホンショウジ")
    for name in ("ﾊﾂﾄﾘ ｷﾖｳｺ", "ﾊﾂﾄﾘｷﾖｳｺ", "ｶ)ﾐﾎﾝｼﾖｳｼﾞ", "ﾐﾎﾝｼﾖｳｼﾞ(ｶ", "ﾐﾎﾝｼﾖｳｼﾞ(ｶ)ﾅｺﾞﾔ"):
        assert [transfers(tmp_path, (name, yen), dry_run=True).payments for yen in (6968, 5000)] == [1, 0], (
            name
        )
    assert transfers(tmp_path, ("ﾊﾂﾄﾘ ﾖｳｺ", 6968)).unmatched == 1
    twice = transfers(tmp_path, *[("ﾊﾂﾄﾘ ｷﾖｳｺ", 6968)] * 2)
    assert (twice.payments, twice.unmatched) == (1, 1)


def test_a_name_that_came_with_a_number_is_known_next_time(tmp_path):
    first, second = f.bill_months([260, 300]).invoices.order_by("pk")
    transfers(tmp_path, (f"{first.number} ｶ)ｵﾔｶﾞｲｼﾔ", first.amount_due))
    transfers(tmp_path, ("ｵﾔｶﾞｲｼﾔ(ｶ", second.amount_due), on="2026-04-01")
    assert (bases(), outstanding(first), outstanding(second)) == (["number", "learned"], 0, 0)


def test_a_mistyped_number_does_not_pay_a_strangers_invoice(tmp_path):
    own, strangers = bill("ヤマダ タロウ"), bill("スズキ イチロウ")
    assert transfers(tmp_path, (f"{strangers.number} ﾔﾏﾀﾞ ﾀﾛｳ", 6968)).unmatched == 1
    assert (outstanding(own), outstanding(strangers)) == (6968, 6968)


@pytest.mark.parametrize("fee", [0, 660])
def test_one_transfer_pays_several_invoices(tmp_path, fee):
    contract = f.bill_months([260, 400, 150])
    contract.customer.name_kana = "ヤマダ タロウ"
    contract.customer.save()
    invoices = list(contract.invoices.order_by("pk"))
    yen = invoices[0].amount_due + invoices[2].amount_due - fee
    assert transfers(tmp_path, ("ﾔﾏﾀﾞ ﾀﾛｳ", yen), on="2026-04-20").yen == yen
    assert [outstanding(each) for each in invoices] == [0, invoices[1].amount_due, 0]


def test_one_transfer_pays_the_invoices_that_it_names_of_two_customers(tmp_path):
    numbers = " ".join(bill(kana).number for kana in ("ヤマダ タロウ", "スズキ イチロウ"))
    assert transfers(tmp_path, ("ｶ)ｶﾝﾘ", 10000, numbers), ("ｶ)ｶﾝﾘ", 2 * 6968, numbers)).unmatched_yen == 10000
    assert not Receivable.objects.unpaid().exists()


@pytest.mark.parametrize(("short", "fees", "left"), [(880, [-880], 0), (881, [], 881), (-32, [], 0)])
def test_up_to_880_yen_are_written_off_as_a_fee(tmp_path, short, fees, left):
    invoice = bill("ヤマダ タロウ")
    summary = transfers(tmp_path, ("ﾔﾏﾀﾞ ﾀﾛｳ", 6968 - short, invoice.number))
    assert [each.amount for each in LedgerEntry.objects.filter(kind="bank_fee")] == fees
    assert (outstanding(invoice), points_entries()) == (left, [(26, "pending" if left else "granted")])
    assert summary.overpaid == credit_of(invoice.customer_id) == max(-short, 0)


@pytest.mark.parametrize("name", ["ヨシタ゛ ヘ゜ク", "ヨシダ ペク", "ﾖｼﾀﾞ ﾍﾟｸ"])
def test_a_sound_mark_counts_however_it_is_written(tmp_path, name):
    voiced, unvoiced = bill("ヨシダ ペク"), bill("ヨシタ ヘク")
    transfers(tmp_path, (name, 6968))
    assert (outstanding(voiced), outstanding(unvoiced)) == (0, 6968)
    assert transfers(tmp_path, ("ﾖｼﾀﾞ ﾍﾟｸ", 6968)).already_recorded == 1


def test_a_name_that_begins_like_a_strangers_does_not_bear_a_mistyped_number_out(tmp_path):
    own, strangers = bill("オカダ ケンジ"), bill("オカダ ケン", 300)
    transfers(tmp_path, (f"{strangers.number} ｵｶﾀﾞ ｹﾝｼﾞ", 6968))
    assert (outstanding(own), outstanding(strangers)) == (0, strangers.amount_due)


def test_a_number_in_another_of_the_banks_columns_is_checked_like_the_payers_own(tmp_path):
    own, strangers = bill("ヤマダ タロウ"), bill("スズキ イチロウ")
    row = "取引日,入金金額,振込依頼人名,摘要\n2026/3/1,6968,{},振込 {}"
    assert load(tmp_path, row.format("ﾔﾏﾀﾞ ﾀﾛｳ", strangers.number)).unmatched == 1
    load(tmp_path, row.format("ｶ)ﾐﾎﾝ", own.number))
    assert (outstanding(own), outstanding(strangers)) == (0, 6968)


def test_a_learned_name_does_not_take_a_part_payment_that_names_anothers_invoice(tmp_path):
    first, second = f.bill_months([260, 300]).invoices.order_by("pk")
    transfers(tmp_path, (f"{first.number} ｶ)ｶﾝﾘ", first.amount_due))
    others = bill("スズキ イチロウ")
    assert transfers(tmp_path, (f"{others.number} ｶ)ｶﾝﾘ", 3000), on="2026-04-01").unmatched == 1
    assert outstanding(second) == second.amount_due


def test_money_sent_again_after_a_cancellation_is_not_short_of_another_invoice(tmp_path):
    first = bill("ヤマダ タロウ")
    second = f.make_invoice(270, customer=first.customer)
    transfers(tmp_path, ("ﾔﾏﾀﾞ ﾀﾛｳ", 6968))
    load(tmp_path, "取引日,入金金額,振込依頼人名\n2026/3/2,-6968,ﾔﾏﾀﾞ ﾀﾛｳ\n2026/3/3,6968,ﾔﾏﾀﾞ ﾀﾛｳ")
    assert (outstanding(first), outstanding(second), bases()) == (6968, second.amount_due, ["kana", ""])
