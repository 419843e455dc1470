"""Each invoice here is for 6,968 yen, due on Thursday 12 March."""

import pytest
from django.core.management import CommandError

from billing.contracts.audit import Audit
from billing.contracts.models import Contract
from billing.receivables.debits import requests
from billing.receivables.debits.mandates import resume_mandate
from billing.receivables.ledger import credit_of
from billing.receivables.models import Debit, DebitRequest, LedgerEntry, PaymentImport
from common.errors import Refusal
from tests.support import factories as f
from tests.support.bank import answer, ask, at, load
from tests.support.money import ACCOUNT, correct, outstanding, pay, points_entries, set_consignor

pytestmark = pytest.mark.usefixtures("books")


@pytest.fixture
def invoice(books):
    set_consignor()
    return f.make_invoice(**ACCOUNT)


def test_a_request_asks_for_what_is_outstanding_in_the_banks_layout(invoice):
    f.make_invoice()
    pay(invoice, 968)
    header, data, trailer, end, rest = ask().decode("cp932").split("\r\n")
    number = f"9090909090{invoice.contract_id:010}"
    assert header == f"19100000000123{'ﾐﾎﾝ':40}03129998{'':15}002{'':15}10000001{'':17}"
    assert data == f"29999{'':15}001{'':19}17654321{'ﾐﾎﾝ ｼﾞﾖ-ｼﾞ':30}00000060001{number}0{'':8}"
    assert (trailer, end, rest) == ("8000001000000006000" + "0" * 36 + " " * 65, "9" + " " * 119, "")


def test_an_invoice_is_in_one_open_request_even_once_corrected(invoice):
    first = ask()
    replacement = correct(invoice, 200)
    with pytest.raises(Refusal, match="Nothing is left"):
        ask()
    request = DebitRequest.objects.get()
    assert requests.request_file(request) == first
    requests.withdraw_request(request=request)
    with pytest.raises(Refusal, match="was withdrawn"):
        requests.request_file(request)
    ask()
    assert Debit.objects.get(status="awaiting").invoice == replacement


def test_a_debit_of_a_corrected_invoice_pays_its_replacement(invoice, tmp_path):
    request = ask()
    replacement = correct(invoice, 200)
    assert load(tmp_path, answer(request)).overpaid == 6968 - replacement.amount_due
    assert (outstanding(replacement), credit_of(invoice.customer_id)) == (0, 6968 - replacement.amount_due)


@pytest.mark.parametrize(
    ("today", "expected"),
    [("2026-03-06", "2026-03-12"), ("2026-03-09", "2026-03-13"), ("2026-04-28", "2026-05-08")],
)
def test_the_usual_date_is_the_due_date_if_the_bank_has_its_notice(invoice, today, expected):
    assert requests.usual_debit_date(today=f.day(today)) == f.day(expected)


@pytest.mark.parametrize(("day", "cause"), [("2026-03-20", "closed"), ("2026-02-12", "from today")])
def test_a_debit_date_is_a_bank_day_to_come(invoice, day, cause):
    with pytest.raises(Refusal, match=cause):
        ask(debit_on=f.day(day))


def test_the_new_code_follows_what_the_bank_has_taken_up(invoice, tmp_path):
    load(tmp_path, answer(ask(), "4"))
    resume_mandate(contract=invoice.contract, act=Audit(by="clerk", at=at("2026-04-02"), reason="再提出"))
    load(tmp_path, answer(ask(), "1"))
    load(tmp_path, answer(ask()))
    correct(invoice, 300)
    Contract.objects.update(account_number="1111111")
    ask()
    assert list(Debit.objects.order_by("pk").values_list("new_code", flat=True)) == ["1", "1", "0", "2"]


def test_a_name_that_cannot_be_sent_is_refused_by_contract(invoice):
    Contract.objects.update(account_holder="見本")
    with pytest.raises(Refusal, match=f"{invoice.contract.code}: Write “見本”"):
        ask()
    assert not DebitRequest.objects.exists()


@pytest.mark.parametrize(
    ("separator", "ending"), [(b"\r\n", b""), (b"", b""), (b"", b"\r\n\x1a"), (b"\n", b"\x1a")]
)
def test_results_pay_on_the_debit_date_once(invoice, tmp_path, separator, ending):
    bounced = f.make_invoice(**ACCOUNT)
    results = answer(ask(), "01", separator) + ending
    summary = load(tmp_path, results, imported_by="clerk")
    assert (summary.payments, summary.yen, summary.failed_debits) == (1, 6968, 1)
    assert (outstanding(invoice), outstanding(bounced)) == (0, 6968)
    assert points_entries() == [(26, "granted"), (26, "pending")]
    assert bounced.debits.get().get_result_display() == "Not enough funds"
    again = load(tmp_path, results.decode("cp932").encode("utf-16"))
    assert (again.already_recorded, again.changes_anything) == (2, False)
    assert PaymentImport.objects.get().imported_by == "clerk"
    assert LedgerEntry.objects.get(kind="payment").day == f.day("2026-03-12")
    assert [each.invoice for each in requests.debitable()] == [bounced]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda request: request, "row 4: This is a debit request"),
        (lambda request: b"121" + request[3:], r"bulk transfer file \(type 21\)"),
        (lambda request: answer(request)[:-122], "cut short"),
        (lambda request: answer(request) * 2, "row 6: This record is out of place"),
        (lambda request: answer(request).replace(b"6968", b"6969", 1), "row 4: The trailer's counts"),
        (lambda request: answer(request, "05"), "row 3: “5” is not a debit result code"),
        (
            lambda request: answer(request.replace(b"9090909090", b"9090909091")),
            "none is of a request made here",
        ),
        (lambda request: answer(request.replace(b"9090909090", b"9090909091", 1)), "row 2: No request has"),
        (
            lambda request: answer(request.replace(b"7654321", b"7654322", 1)),
            "row 2: The amount, account or date",
        ),
        (
            lambda request: answer(request[:244] + request[122:244] + request[366:]),
            "row 3: This debit is in",
        ),
    ],
)
def test_a_wrong_file_is_refused_whole(invoice, tmp_path, spoil, cause):
    f.make_invoice(**ACCOUNT)
    with pytest.raises(Refusal, match=cause):
        load(tmp_path, spoil(ask()))
    assert not Debit.objects.exclude(status="awaiting").exists()
    assert not LedgerEntry.objects.filter(kind="payment").exists()


def test_a_result_cannot_be_contradicted(invoice, tmp_path):
    request = ask()
    load(tmp_path, answer(request))
    with pytest.raises(Refusal, match="already has another result: Debited"):
        load(tmp_path, answer(request, "1"))


def test_the_command_records_only_what_it_wrote(tmp_path):
    f.make_invoice(**ACCOUNT)
    with pytest.raises(CommandError, match="set_consignor"):
        f.command("export_debits")
    details = "--code 123 --name みほん --bank-code 1 --branch-code 2 --account-number 3"
    f.command("set_consignor", *details.split())
    with pytest.raises(CommandError, match="No such file"):
        f.command("export_debits", "--output", tmp_path / "missing" / "out")
    assert not DebitRequest.objects.exists()
    f.command("export_debits", "--output", tmp_path / "out")
    again = f.command("export_debits", "--request", DebitRequest.objects.get().pk)
    assert again.startswith("19100000000123ﾐﾎﾝ ")
    assert again.encode("cp932") == (tmp_path / "out").read_bytes()
