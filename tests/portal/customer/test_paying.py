"""How to pay, and applying for direct debit. The invoice is for 6,968 yen, due on 12 March."""

import re

import pytest
from django.template import Context, Template
from django.utils import timezone, translation
from django.utils.html import strip_tags

from billing.contracts.audit import Audit
from billing.contracts.models import Contract
from billing.invoicing.models import Invoice, Issuer
from billing.opening.balance_file import Balance
from billing.opening.balances import add_balances
from billing.receivables.debits import applications
from billing.receivables.models import Debit, DebitApplication, Remittance, Slip
from billing.receivables.paid_over import paid_over
from billing.receivables.payments import refund
from billing.receivables.status import with_payment_status
from billing.receivables.transfers.matching import Matcher
from billing.statements.models import Mail
from common.errors import Refusal
from portal.staff.core.components import admin_url
from tests.portal.customer.records import PASSWORD, give_password
from tests.portal.staff.conftest import boss, clerk  # noqa: F401
from tests.support import factories as f
from tests.support.bank import answer, ask, at, load
from tests.support.money import ACCOUNT, TODAY, bill_march, correct, pay, set_consignor, void

pytestmark = pytest.mark.django_db
NEW = ACCOUNT | {"bank_code": "0169", "account_number": "1112999"}
TYPED = {
    "bank": "広島銀行",
    "branch": "001",
    "account_type": "1",
    "account_number": "1112999",
    "account_holder": "ミホン",
}
ACT = Audit(by="clerk", at=at("2026-02-20"))


@pytest.fixture(autouse=True)
def retailer(db, monkeypatch):
    f.make_issuer()
    Issuer.objects.update(payment_instructions="見本銀行 普通 0000001", phone="000-000-0000")
    set_consignor()
    localdate = timezone.localdate
    monkeypatch.setattr(timezone, "localdate", lambda now=None: localdate(now or ACT.at))


def shown(invoice, tag="how_to_pay"):
    context = Context({"invoice": with_payment_status(Invoice.objects).get(pk=invoice.pk)})
    with translation.override("ja"):
        html = Template(f"{{% load pay_tags %}}{{% {tag} invoice %}}").render(context)
    return " ".join(strip_tags(html).split())


def apply(invoice, account=NEW):
    return applications.apply_for_debit(contract=invoice.contract, account=account, now=ACT.at)


def confirm(application):
    applications.confirm_application(application=application, act=ACT)
    return Mail.objects.latest("pk").text


def test_a_transfer_that_quotes_the_number_shown_is_matched(invoice):
    pay(invoice, 968)
    text = shown(invoice)
    assert "お振込先見本銀行 普通 0000001 お振込金額6,000円" in text
    number = re.search(r"照合番号(\d+)", text)[1]
    transfer = Remittance(day=TODAY, amount=6000, name=f"{number}ﾍﾞﾂｼﾞﾝ", reference="sample")
    [match] = Matcher([transfer]).matches([transfer])
    assert (match.basis, match.shares[0].invoice) == (Remittance.Basis.NUMBER, invoice)
    pay(invoice)
    assert shown(invoice) == ""


@pytest.mark.parametrize("reference", ["A-1001", "202511-000123", "十一月分", "Old_bill"])
def test_so_is_one_for_an_opening_balance(reference):
    contract = f.make_contract()
    balance = Balance(1, contract.code, reference, f.day("2026-01-10"), amount=8420, points=0)
    add_balances(balances=[balance], contracts={contract.code: contract}, today=ACT.today, recorded_by="")
    number = re.search(r"照合番号([A-Z0-9-]+)", shown(Invoice.objects.get()))[1]
    transfer = Remittance(day=TODAY, amount=8420, name=f"{number} ﾍﾞﾂｼﾞﾝ", reference="sample")
    assert [match.basis for match in Matcher([transfer]).matches([transfer])] == [Remittance.Basis.NUMBER]


def test_with_no_account_entered_it_says_whom_to_ask(invoice):
    Issuer.objects.update(payment_instructions="")
    assert "お問い合わせください。 000-000-0000" in shown(invoice)
    assert "お振込" not in shown(invoice)


def test_a_slip_is_offered_only_for_its_own_amount(invoice):
    days = {"issued_on": invoice.issued_on, "pay_by": f.day("2026-05-11")}
    Slip.objects.create(invoice=invoice, reissue=0, amount=6968, tax=0, needs_stamp=False, **days)
    assert "2026年5月11日までコンビニ" in shown(invoice)
    pay(invoice, 100)
    assert "お使いにならないでください" in shown(invoice) and "コンビニ" not in shown(invoice)


@pytest.mark.parametrize(
    ("result", "said", "unsaid"), [("1", "2026年3月19日以降", "お振込先"), ("3", "お振込先", "振替日")]
)
def test_after_a_failed_debit(tmp_path, result, said, unsaid):
    invoice = f.make_invoice(**ACCOUNT)
    assert "**** 321 振替日2026年3月12日" in shown(invoice)
    load(tmp_path, answer(ask(), result), on="2026-03-13")
    assert said in shown(invoice) and unsaid not in shown(invoice)


def test_an_account_is_debited_only_once_confirmed(invoice):
    application = apply(invoice)
    with pytest.raises(Refusal, match="Nothing is left to debit"):
        ask()
    with pytest.raises(Refusal, match="being set up"):
        apply(invoice)
    assert "口座振替はお手続き中です" in shown(invoice)
    mail = confirm(application)
    assert "2026年3月12日に、この口座から振り替えます" in mail and "1112999" not in mail
    ask()
    assert list(Debit.objects.values_list("account_number", "new_code")) == [("1112999", "1")]
    with pytest.raises(Refusal, match="already been answered"):
        applications.withdraw_application(application=application, now=ACT.at)


def test_a_debit_in_flight_stays_on_the_old_account_and_its_retry_takes_the_new(tmp_path):
    invoice = f.make_invoice(**ACCOUNT)
    request = ask()
    assert "変更前の口座から振り替えます" in confirm(apply(invoice))
    assert "**** 321" in shown(invoice)
    load(tmp_path, answer(request, "3"), on="2026-03-13")
    assert "**** 999" in shown(invoice)
    ask(on="2026-03-13")
    assert list(Debit.objects.order_by("pk").values_list("account_number", flat=True)) == [
        "7654321",
        "1112999",
    ]


def test_the_same_account_can_be_applied_for_only_after_a_suspension(tmp_path):
    invoice = f.make_invoice(**ACCOUNT)
    with pytest.raises(Refusal, match="already the one"):
        apply(invoice, ACCOUNT)
    load(tmp_path, answer(ask(), "4"), on="2026-03-13")
    confirm(apply(invoice, ACCOUNT))
    assert "振替口座" in shown(invoice)


def test_a_customer_checks_confirms_and_withdraws(client, invoice):
    client.force_login(give_password(invoice.customer.user))
    url = f"/payments/debit/{invoice.contract_id}/"
    check = strip_tags(client.post(url, TYPED).text)
    assert "広島銀行 本店営業部" in check and "1112999" not in check
    assert client.post(url, TYPED | {"step": "send", "password": "wrong"}).context["check"].errors
    assert "check" not in client.post(url, TYPED | {"step": "edit", "password": PASSWORD}).context
    assert not DebitApplication.objects.exists()
    page = client.post(url, TYPED | {"step": "send", "password": PASSWORD}, follow=True).text
    assert "Being set up" in page and "1112999" not in page
    client.post(f"{url}withdraw/")
    assert DebitApplication.objects.values_list("status", "account_number").get() == ("withdrawn", "999")
    assert Mail.objects.filter(key__startswith="debit-application").count() == 2
    assert [client.post(url, {}).status_code for _ in range(27)][-2:] == [200, 429]


def test_staff_decline_with_a_reason_or_confirm(boss, clerk, invoice):  # noqa: F811
    first = apply(invoice)
    page = admin_url(first, "change", first.pk)
    assert "1112999" in boss.get(page).text
    assert "1112999" not in clerk("view_debitapplication").get(page).text
    assert boss.post(admin_url(first, "decline", first.pk)).context["form"].errors
    boss.post(admin_url(first, "decline", first.pk), {"reason": "名義が違います"})
    assert "名義が違います" in Mail.objects.latest("pk").text
    assert Contract.objects.get().account_number == ""
    boss.post(admin_url(first, "confirm", apply(invoice).pk))
    assert Contract.objects.get().account_number == "1112999"


def test_a_correction_says_where_the_money_paid_over_went(invoice):
    pay(invoice)
    correct(invoice, 100)
    new = Invoice.objects.get(replaces=invoice)
    over = 6968 - new.amount_due
    assert (paid_over(new).credit, paid_over(new).yen) == (over, over)
    refund(customer=invoice.customer, amount=1000, refunded_on=f.day("2026-03-06"), today=TODAY)
    march = bill_march(invoice.contract)
    for document in Invoice.objects.filter(bill_month=invoice.bill_month):
        found = paid_over(document)
        assert (found.applied, found.credit, found.refunded) == ([(march, over - 1000)], 0, 1000)
    assert f"{over:,}円について 2026年3月分" in shown(new, "paid_over")
    assert paid_over(march) is None


def test_only_what_the_correction_freed_counts_as_paid_over(invoice):
    pay(invoice, 10_000)
    void(invoice)
    assert paid_over(Invoice.objects.get(pk=invoice.pk)).yen == 6968


def test_the_old_amount_paid_after_a_correction_is_paid_over(invoice):
    correct(invoice, 100)
    new = Invoice.objects.get(replaces=invoice)
    assert paid_over(new) is None
    pay(new, 6968, on="2026-03-12")
    assert paid_over(new).credit == 6968 - new.amount_due


def test_the_payments_page_opens_the_bills_that_need_a_transfer(client):
    customer = f.make_customer()
    for account in (ACCOUNT, ACCOUNT, {}):
        f.make_invoice(customer=customer, **account)
    client.force_login(customer.user)
    assert re.findall(r'<details class="fold"( open)?>', client.get("/payments/").text) == ["", "", " open"]


def test_the_statements_mail_gives_the_account_and_the_number_a_line_of_their_own(invoice, mailoutbox):
    f.command("deliver")
    number = invoice.number.replace("-", "")
    assert f"\nお振込先：見本銀行 普通 0000001　お名前の前に「{number}」" in mailoutbox[0].body
