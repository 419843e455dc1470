import pytest

from billing.receivables.debits.dates import debitable
from billing.receivables.models import Debit, DebitRequest
from portal.staff.core.components import admin_url
from tests.portal.staff.conftest import errors_of
from tests.support import factories as f
from tests.support.bank import answer, ask, load
from tests.support.money import ACCOUNT, correct, pay, set_consignor


@pytest.fixture
def invoice(db):
    set_consignor()
    return f.make_invoice(**ACCOUNT)


def test_staff_are_warned_of_an_overtaken_debit_and_pull_it(invoice, boss, clerk):
    ask()
    debit = Debit.objects.get()
    page, pull = admin_url(Debit, "change", debit.pk), admin_url(Debit, "pull", debit.pk)
    request_page = admin_url(DebitRequest, "change", debit.request_id)
    assert "still owed on" not in boss.get(page).text and page not in boss.get(request_page).text
    pay(invoice, 968)
    assert "Only 6,000 yen is still owed" in boss.get(page).text and page in boss.get(request_page).text
    replacement = correct(invoice, 300)
    assert f"corrected by {replacement.number}" in boss.get(pull).text
    assert clerk("view_debit").post(pull, {"reason": "見本"}).status_code == 403
    assert "reason" in errors_of(boss.post(pull))
    boss.post(pull, {"reason": "見本"})
    assert Debit.objects.get().status == "pulled"
    assert invoice.contract.events.get(kind="debit_pulled").recorded_by == "boss"


def test_staff_find_failed_debits_and_resume_a_mandate(invoice, boss, tmp_path):
    short = f.make_invoice(**ACCOUNT)
    f.make_invoice(**ACCOUNT)
    load(tmp_path, answer(ask(), "410"))
    rejected, retried = invoice.debits.get(), short.debits.get()
    listed = boss.get(admin_url(Debit, "changelist", follow_up="open")).context["cl"].result_list
    assert set(listed) == {rejected, retried}
    assert "tried again on or after 7 Apr 2026" in boss.get(admin_url(Debit, "change", retried.pk)).text
    assert "Direct debit is suspended" in boss.get(admin_url(Debit, "change", rejected.pk)).text
    resume = admin_url(Debit, "resume", rejected.pk)
    assert invoice.number in boss.get(resume).text
    boss.post(resume, {"reason": "依頼書を再提出"})
    assert debitable().count() == 2
    assert boss.get(resume).status_code == 404
