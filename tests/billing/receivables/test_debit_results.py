"""Which debit a result answers, and how much of it was asked for the first time."""

import pytest
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext
from hypothesis import given
from hypothesis import strategies as st

from billing.contracts.audit import Audit
from billing.contracts.models import Contract
from billing.receivables.debits import requests
from billing.receivables.debits.first_requests import yen_outside
from billing.receivables.importing.results import read_results
from billing.receivables.ledger import credit_of
from billing.receivables.models import Debit, DebitRequest, LedgerEntry
from billing.receivables.payments import reverse_entry, write_off
from billing.workflows.voids import void_invoice
from common.errors import Refusal
from common.tables import Problems
from tests.support import factories as f
from tests.support.bank import answer, ask, at, load
from tests.support.money import ACCOUNT, TODAY, bill_march, correct, outstanding, pay, set_consignor

ACT = Audit(by="clerk", at=at("2026-04-02"), reason="見本の理由")
FEBRUARY, MARCH, DAY = f.day("2026-02-01"), f.day("2026-03-01"), f.day("2026-04-15")


@pytest.fixture
def invoice(books):
    set_consignor()
    return f.make_invoice(**ACCOUNT)


@pytest.fixture
def twin(invoice):
    """March's invoice, for the same 6,968 yen as February's."""
    invoice.contract.one_offs.create(label="見本の値引き", amount=-50)
    march = bill_march(invoice.contract)
    assert march.amount_due == invoice.amount_due
    return march


def results():
    return list(Debit.objects.order_by("pk").values_list("result", flat=True))


def test_a_contract_keeps_one_number_which_may_be_its_own(invoice):
    bill_march(invoice.contract)
    assert ask()[213:233] == ask()[213:233]
    Contract.objects.update(mandate_number="123".zfill(20))
    requests.withdraw_request(request=DebitRequest.objects.latest("pk"))
    assert ask()[213:233] == b"00000000000000000123"


def test_identical_records_are_matched_in_order(invoice, twin, tmp_path):
    file = answer(ask(debit_on=DAY), "10")
    load(tmp_path, file)
    assert results() == ["1", "0"]
    assert load(tmp_path, file).already_recorded == 2


def test_of_identical_debits_the_pulled_one_is_missing_from_the_results(invoice, twin, tmp_path):
    ask(debit_on=DAY)
    requests.pull_debit(debit=invoice.debits.get(), act=ACT)
    file = answer(requests.request_file(DebitRequest.objects.get()))
    assert [load(tmp_path, file).payments for _ in range(2)] == [1, 0]
    assert results() == ["", "0"]


@pytest.mark.parametrize("later_day", ["2026-04-15", "2027-04-15"])
@pytest.mark.parametrize("first_loaded", [0, 1])
def test_a_file_answers_its_own_request_of_that_month_and_day(
    invoice, twin, tmp_path, later_day, first_loaded
):
    f.make_invoice(**ACCOUNT)
    earlier = ask(bill_month=FEBRUARY, debit_on=DAY)
    later = ask(later_day, bill_month=MARCH, debit_on=f.day(later_day))
    files = [answer(earlier), answer(later)]
    for _ in range(2):
        load(tmp_path, files[first_loaded], on="2027-05-01")
        assert results() == [["0", "0", ""], ["", "", "0"]][first_loaded]
    load(tmp_path, files[1 - first_loaded], on="2027-05-01")
    assert results() == ["0", "0", "0"]
    assert not any(load(tmp_path, file, on="2027-05-01").changes_anything for file in files)


def test_one_group_may_answer_two_requests_of_a_day(invoice, twin, tmp_path):
    f.make_invoice(**ACCOUNT)
    header, *february, trailer, end = ask(bill_month=FEBRUARY, debit_on=DAY).splitlines()
    march = ask(bill_month=MARCH, debit_on=DAY).splitlines()[1]
    trailer = b"8%06d%012d" % (3, 3 * 6968) + trailer[19:]
    file = answer(b"\r\n".join([header, *february, march, trailer, end]))
    assert [load(tmp_path, file).payments for _ in range(2)] == [3, 0]


def test_no_request_is_made_whose_results_would_look_like_anothers(invoice, twin):
    ask(bill_month=FEBRUARY, debit_on=DAY)
    with pytest.raises(Refusal, match="could not be told apart"):
        ask("2027-04-01", debit_on=f.day("2027-04-15"))
    ask()
    assert twin.debits.get().request.debit_on == f.day("2026-04-16")


def test_a_request_made_again_takes_the_results_of_the_withdrawn_one(invoice, tmp_path):
    ask()
    requests.withdraw_request(request=DebitRequest.objects.get())
    file = answer(ask())
    assert [load(tmp_path, file).payments for _ in range(2)] == [1, 0]
    assert results() == ["", "0"]


def test_an_excess_is_overpaid_only_beyond_the_customers_other_invoices(invoice, tmp_path):
    bill_march(invoice.contract)
    summary = load(tmp_path, f"invoice,paid_on,amount\n{invoice.number},2026-03-12,14000")
    assert summary.overpaid == 14000 - 6968 - 7018 == credit_of(invoice.customer_id)


def test_queries_do_not_grow_with_the_debits(invoice, tmp_path, monkeypatch):
    monkeypatch.setattr(transaction, "on_commit", lambda task, **options: None)

    def queries(size, day):
        for _ in range(3 * size):
            f.make_invoice(**ACCOUNT)
        with CaptureQueriesContext(connection) as captured:
            load(tmp_path, answer(ask(debit_on=f.day(day)), "014" * size))
        return len(captured)

    assert queries(1, "2026-03-12") == queries(3, "2026-03-13")


def test_a_recovery_is_not_overpaid(invoice, tmp_path):
    request = ask()
    write_off(invoice=invoice, reason="見本", today=f.day("2026-03-01"))
    assert load(tmp_path, answer(request)).overpaid == 0 == credit_of(invoice.customer_id)


@pytest.mark.parametrize(("code", "credit"), [("0", 6968), ("1", 0)])
def test_the_result_of_a_voided_invoices_debit_is_recorded(invoice, tmp_path, code, credit):
    request = ask()
    void_invoice(invoice=invoice, act=Audit(by="clerk", at=at("2026-03-01"), reason="見本"))
    assert load(tmp_path, answer(request, code)).overpaid == credit == credit_of(invoice.customer_id)
    assert results() == [code]


@pytest.mark.parametrize(("failed_before", "interest"), [(False, []), (True, [50])])
def test_a_late_debit_bears_interest_only_after_a_failure(invoice, tmp_path, failed_before, interest):
    """34 days late on a base of 5,395 yen: 5,395 × 10% × 34 ÷ 365 is 50.25."""
    if failed_before:
        load(tmp_path, answer(ask(), "1"))
    load(tmp_path, answer(ask("2026-04-01", debit_on=DAY)), on="2026-04-20")
    assert [charge.amount for charge in invoice.contract.one_offs.all()] == interest


def first_asked(request):
    (payment,) = read_results(answer(request).decode("cp932"), Problems("file"), TODAY).payments
    return payment.amount, payment.first_asked


@pytest.mark.parametrize(("code", "expected"), [("1", 0), ("9", 0), ("8", 6968)])
def test_a_retry_is_a_first_request_only_if_we_stopped_the_last(invoice, tmp_path, code, expected):
    load(tmp_path, answer(ask(), code))
    assert first_asked(ask()) == (6968, expected)


def test_a_retry_is_told_from_a_first_request_in_the_same_file(invoice, tmp_path):
    load(tmp_path, answer(ask(), "1"))
    other = f.make_invoice(**ACCOUNT)
    payments = read_results(answer(ask(debit_on=DAY)).decode("cp932"), Problems("file"), TODAY).payments
    assert {each.invoice: each.first_asked for each in payments} == {invoice: 0, other: 6968}


def test_a_withdrawn_or_pulled_debit_did_not_ask(invoice):
    ask()
    requests.withdraw_request(request=DebitRequest.objects.get())
    ask()
    requests.pull_debit(debit=Debit.objects.latest("pk"), act=ACT)
    assert first_asked(ask()) == (6968, 6968)


def test_a_reversed_debit_did_ask(invoice, tmp_path):
    load(tmp_path, answer(ask()))
    reverse_entry(original=LedgerEntry.objects.get(kind="payment"), reason="見本", today=TODAY)
    assert first_asked(ask()) == (6968, 0)


@pytest.mark.parametrize("code", "01")
def test_after_an_upward_correction_only_the_increase_is_new(invoice, tmp_path, code):
    load(tmp_path, answer(ask(), code))
    replacement = correct(correct(invoice, 280), 300)
    pay(replacement, 100)
    increase = replacement.amount_due - 6968
    assert first_asked(ask()) == (outstanding(replacement), increase - 100 if code == "0" else increase)


spans = st.builds(range, st.integers(-5, 30), st.integers(0, 30))


@given(spans, st.lists(spans, max_size=4))
def test_yen_outside_agrees_with_counting_them(span, others):
    assert yen_outside(span, others) == len(set(span).difference(*others))


@pytest.mark.parametrize("order", [1, -1], ids=["list first", "results first"])
def test_a_debit_in_both_an_agents_list_and_the_results_is_paid_once(invoice, tmp_path, order):
    listed = f"請求番号,入金日,入金額,振替結果\n{invoice.number},2026/4/20,6968,振替済\n"
    files = [listed, answer(ask(debit_on=DAY))][::order]

    assert [load(tmp_path, file, on="2026-04-21").payments for file in files * 2] == [1, 0, 0, 0]
    assert (outstanding(invoice), results()) == (0, ["0"])
    assert LedgerEntry.objects.filter(kind="payment").count() == 1


def test_a_japan_post_customer_is_shown_the_digits_of_their_passbook(books, tmp_path, mailoutbox):
    set_consignor()
    post = {"bank_code": "9900", "branch_code": "058", "post_symbol": "10530", "post_number": "76543211"}
    invoice = f.make_invoice(**ACCOUNT | post)

    load(tmp_path, answer(ask(), "1"))

    assert '"debit_account_ending":"211"' in invoice.heading_json
    assert "末尾 211" in mailoutbox[-1].body


@pytest.mark.parametrize(
    ("code", "reason"),
    [
        ("1", "残高不足"),
        ("2", "該当する口座がないため"),
        ("3", "お客さまのお申し出による振替の停止"),
        ("4", "金融機関に口座振替のご登録がないため"),
    ],
)
def test_a_failure_is_explained_without_the_banks_jargon(invoice, tmp_path, mailoutbox, code, reason):
    load(tmp_path, answer(ask(), code))

    assert f"理由：{reason}\n" in mailoutbox[-1].body
