from datetime import date

import pytest

from billing.receivables.models import Remittance
from billing.receivables.transfers.holding import held_yen
from tests.billing.receivables.importing.reading import refusal
from tests.support.bank import load
from tests.support.money import outstanding
from tests.support.transfers import transfers
from tests.support.zengin_statements import Transfer, notice, statement

DAY = date(2026, 3, 1)
PAID, NOBODYS = Transfer(DAY, 6968, "ﾐﾎﾝ ﾀﾛｳ", edi="202602-000001"), Transfer(DAY, 500, "ﾌﾒｲ", code="77")


def changed(content, record, first, text):
    """The file with `text` written from a byte of a record, both counted from 1."""
    at = (record - 1) * 202 + first - 1
    return content[:at] + text.encode() + content[at + len(text) :]


@pytest.mark.parametrize("write", [notice, statement])
def test_each_type_is_read_and_is_the_same_money_in_any_other_layout(tmp_path, invoice, write):
    summary = load(tmp_path, write(PAID, NOBODYS, NOBODYS))
    assert (summary.payments, outstanding(invoice), summary.unmatched, held_yen()) == (1, 0, 2, 1000)
    stored = Remittance.objects.waiting().values_list("account", "day", "name", "payer_code").first()
    assert stored == ("12345", DAY, "フメイ", "0000000077")
    for other in (notice, statement):
        assert load(tmp_path, other(NOBODYS, PAID, NOBODYS, separator=b"")).already_recorded == 3
    third = transfers(tmp_path, ("ﾐﾎﾝ ﾀﾛｳ", 6968), *[("ﾌﾒｲ", 500)] * 3)
    assert (third.already_recorded, third.unmatched, held_yen()) == (3, 1, 1500)


@pytest.mark.parametrize("write", [notice, statement])
def test_a_cancellation_takes_back_matched_and_waiting_money_for_good(tmp_path, invoice, write):
    load(tmp_path, write(PAID, NOBODYS, NOBODYS))
    later = write(*(each._replace(day=date(2026, 3, 2), cancels=True) for each in (PAID, NOBODYS)))
    assert [load(tmp_path, later).reversals for _ in range(2)] == [2, 0]
    assert not load(tmp_path, write(PAID, NOBODYS, NOBODYS)).changes_anything
    assert (outstanding(invoice), held_yen(as_of=DAY), held_yen()) == (6968, 1000, 500)


def test_withdrawals_and_debit_proceeds_are_no_payments_and_a_large_sum_has_its_own_field(tmp_path, invoice):
    withdrawal = changed(statement(PAID._replace(cancels=True)), 2, 23, "11")
    for content in (withdrawal, changed(statement(PAID), 2, 23, "14")):
        summary = load(tmp_path, content)
        assert (summary.not_payments, summary.changes_anything) == (1, False)
    large = changed(changed(notice(NOBODYS._replace(yen=0)), 2, 129, "012345678901"), 3, 8, "012345678901")
    assert load(tmp_path, large).unmatched_yen == 12_345_678_901


def test_a_damaged_file_is_refused_whole_with_its_place(tmp_path, invoice):
    sound = notice(PAID, NOBODYS)
    files = {
        changed(sound, 3, 29, "1"): "row 4: The trailer's counts and amounts are 2 / 7468",
        changed(sound, 3, 29, "x"): "row 3: Bytes 20–29 hold",
        changed(sound, 3, 8, "080230"): "row 3: “080230” is not in the calendar",
        changed(sound, 3, 50, "\x07"): "row 3: Bytes 50–97 hold something that is not text",
        changed(statement(PAID), 2, 22, "3"): "row 2: Bytes 22–22 hold",
        sound[: 3 * 202]: "cut short",
    }
    for content, cause in files.items():
        assert cause in refusal(tmp_path, content)
    assert not Remittance.objects.exists()
