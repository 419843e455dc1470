"""The invoice here is for 6,968 yen, due on Thursday 12 March. March's is for 7,018, due on 15 April."""

import pytest

from billing.contracts.audit import Audit
from billing.contracts.history_wording import change_lines
from billing.contracts.models import Contract
from billing.receivables.debits import requests
from billing.receivables.debits.dates import debitable, left_out
from billing.receivables.debits.failures import open_failures
from billing.receivables.debits.mandates import debited_accounts, resume_mandate
from billing.receivables.models import Debit, DebitRequest, Receivable
from billing.receivables.payments import write_off
from billing.receivables.reminders import send_due_reminders
from billing.statements.models import Mail
from billing.workflows.corrections import rebill
from common.errors import Refusal
from tests.support import factories as f
from tests.support.bank import answer, ask, at, load
from tests.support.money import ACCOUNT, TODAY, bill_march, correct, outstanding, pay, set_consignor

pytestmark = pytest.mark.usefixtures("books")
ACT = Audit(by="clerk", at=at("2026-04-02"), reason="見本の理由")
HOW_TO_PAY = "見本銀行 普通 0000001"


@pytest.fixture
def invoice(books):
    issuer = f.make_issuer()
    issuer.payment_instructions = HOW_TO_PAY
    issuer.save()
    set_consignor()
    return f.make_invoice(**ACCOUNT)


def last_mail():
    return Mail.objects.filter(key__startswith="debit-failed:").latest("pk").text


def asked():
    request = DebitRequest.objects.latest("pk")
    return str(request.debit_on), [debit.invoice for debit in request.debits.order_by("pk")]


def test_a_request_leaves_what_is_due_later_and_says_when_it_can_go(invoice):
    march = bill_march(invoice.contract)
    ask()
    assert asked() == ("2026-03-12", [invoice])
    (sentence,) = left_out(f.day("2026-03-12"))
    assert "1 (7,018 yen). The first can be debited on 2026-04-15" in sentence
    ask()
    assert asked() == ("2026-04-15", [march])


@pytest.mark.parametrize("month", [None, f.day("2026-02-01")])
def test_no_date_or_month_takes_money_before_the_day_told(invoice, month):
    with pytest.raises(Refusal, match=r"Nothing is left to debit on 2026-03-11.*debited on 2026-03-12"):
        ask(debit_on=f.day("2026-03-11"), bill_month=month)
    assert not DebitRequest.objects.exists()


def test_the_statement_gives_the_day_of_the_debit(invoice, mailoutbox):
    f.command("deliver")
    assert "2026年3月12日に、ご指定の口座（末尾 321）から振り替えます。" in mailoutbox[0].body


@pytest.mark.parametrize("code", "189")
def test_a_failure_is_tried_again_twice_and_never_before_the_day_mailed(invoice, tmp_path, code):
    load(tmp_path, answer(ask(), code), on="2026-03-13")
    assert "2026年3月19日以降の振替日に、ご指定の口座から再度振り替えます" in last_mail()
    assert HOW_TO_PAY in last_mail()
    with pytest.raises(Refusal, match="debited on 2026-03-19"):
        ask("2026-03-13", debit_on=f.day("2026-03-18"))
    load(tmp_path, answer(ask("2026-03-13"), code), on="2026-03-23")
    assert asked() == ("2026-03-19", [invoice])
    reissued = rebill(invoice=invoice, reason="宛名", today=f.day("2026-03-23"), even_if_same=True)
    load(tmp_path, answer(ask("2026-03-23"), code), on="2026-04-10")
    assert f"今後口座からは振り替えません。\nお支払い方法：{HOW_TO_PAY}" in last_mail()
    with pytest.raises(Refusal, match="retries are used up: 1"):
        ask("2026-04-10")
    assert debited_accounts([(invoice.contract, reissued), (invoice.contract, None)]) == ["", "7654321"]
    march = bill_march(invoice.contract)
    assert [each.invoice for each in debitable()] == [march]


@pytest.mark.parametrize("code", "234")
def test_a_rejection_suspends_the_mandate_until_it_is_resumed(invoice, tmp_path, code):
    results = answer(ask(), code)
    load(tmp_path, results)
    load(tmp_path, results)
    assert Mail.objects.filter(key__startswith="debit-failed:").count() == 1
    assert "この口座からの振替は停止しました" in last_mail() and HOW_TO_PAY in last_mail()
    assert "再度振り替えます" not in last_mail()
    march = bill_march(invoice.contract)
    assert march.header.debit_account_ending == ""
    with pytest.raises(Refusal, match=r"resumed: 2 \(13,986 yen\)"):
        ask("2026-04-02")
    with pytest.raises(Refusal, match="Give a reason"):
        resume_mandate(contract=invoice.contract, act=Audit(by="clerk", at=ACT.at))
    resume_mandate(contract=invoice.contract, act=ACT)
    with pytest.raises(Refusal, match="is not suspended"):
        resume_mandate(contract=invoice.contract, act=ACT)
    ask("2026-04-02")
    assert asked() == ("2026-04-15", [invoice, march])
    suspended, resumed = invoice.contract.events.filter(kind="mandate")
    assert f"Bank's result: {Debit.Result(code).label}" in change_lines(suspended)
    assert (change_lines(resumed), resumed.reason) == (["Direct debit: Suspended → Active"], ACT.reason)


def test_another_account_is_not_suspended(invoice, tmp_path):
    load(tmp_path, answer(ask(), "2"))
    Contract.objects.update(account_number="1111111")
    assert debitable().get().invoice == invoice


def test_a_rejection_does_not_outlast_a_later_collection(invoice, tmp_path):
    bill_march(invoice.contract)
    february, march = ask(), ask()
    load(tmp_path, answer(march), on="2026-04-16")
    load(tmp_path, answer(february, "4"), on="2026-04-16")
    assert debitable().get().invoice == invoice


def test_a_failure_is_to_follow_up_until_it_is_dealt_with(invoice, tmp_path):
    def listed():
        return list(open_failures(TODAY).values_list("result", flat=True))

    load(tmp_path, answer(ask(), "1"))
    replacement = correct(invoice, 200)
    assert listed() == ["1"]
    retry = ask()
    assert listed() == []
    load(tmp_path, answer(retry, "3"))
    pay(replacement)
    assert listed() == ["3"]
    resume_mandate(contract=invoice.contract, act=ACT)
    assert listed() == []


def test_the_failure_of_a_bill_since_paid_asks_for_nothing(invoice, tmp_path):
    request = ask()
    pay(invoice)
    load(tmp_path, answer(request, "1"))
    assert "あらためてお支払いいただく必要はありません" in last_mail()
    assert not open_failures(TODAY).exists()


def test_the_failure_of_a_debt_written_off_is_not_mailed(invoice, tmp_path):
    request = ask()
    write_off(invoice=invoice, reason="見本", today=f.day("2026-03-01"))
    assert load(tmp_path, answer(request, "1")).failed_debits == 1
    assert not Mail.objects.filter(key__startswith="debit-failed:").exists()


def test_nobody_is_reminded_because_our_first_request_is_late(invoice, tmp_path):
    f.command("deliver")
    assert send_due_reminders(now=at("2026-04-01")) == 0
    load(tmp_path, answer(ask("2026-04-01"), "1"), on="2026-04-08")
    assert send_due_reminders(now=at("2026-04-08")) == 1
    assert "2026年4月14日以降の振替日" in Mail.objects.get(key__startswith="reminder:").text


def test_a_pulled_debit_leaves_the_file_but_its_result_is_recorded(invoice, tmp_path):
    other = f.make_invoice(**ACCOUNT)
    sent = ask()
    debit = invoice.debits.get()
    requests.pull_debit(debit=debit, act=ACT)
    with pytest.raises(Refusal, match="awaits its result"):
        requests.pull_debit(debit=debit, act=ACT)
    _header, data, trailer, _end = requests.request_file(debit.request).splitlines()
    assert (data, trailer[:19]) == (sent.splitlines()[2], b"8000001000000006968")
    assert invoice.contract.events.get(kind="debit_pulled").reason == ACT.reason
    assert debitable().get() == Receivable.objects.get(invoice=invoice)
    load(tmp_path, answer(sent))
    assert (outstanding(invoice), outstanding(other)) == (0, 0)
