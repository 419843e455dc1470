from billing.contracts.models import Contract
from billing.notices.price_effects import price_effects
from billing.statements.models import Mail
from tests.billing.notices.conftest import FIRST_TIER, publish, told
from tests.support.factories import bill_months, day, invoice_of, make_contract, make_invoice

# One yen more on each of the first 120 kWh.
RISE = {FIRST_TIER: "21.93"}


def test_the_page_prices_the_customers_own_bills(client, settings):
    contract = bill_months([260, 100])
    make_invoice(site_address="Another's site")
    notice = publish("2026-06-01", RISE)
    told(notice)
    client.force_login(contract.customer.user)
    response = client.get(f"/notices/{notice.pk}/")
    (effect,) = response.context["effects"]
    assert (effect.before, effect.difference) == (6968 + invoice_of(contract, "2026-03").total, 220)
    assert "+220円" in response.text


def test_each_mail_prices_its_customers_latest_bill():
    billed, other, new = make_invoice(nickname="実家"), bill_months([260, 100]), make_contract()
    told(publish("2026-06-01", RISE))
    texts = dict(Mail.objects.filter(key__startswith="notice:").values_list("customer", "text"))
    assert "実家（2026年2月分、260 kWh）：6,968円 → 7,088円（+120円）" in texts[billed.customer_id]
    assert "（+100円）" in texts[other.customer_id] and "実家" not in texts[other.customer_id]
    assert "試算" not in texts[new.customer_id]


def test_nothing_is_guessed_for_bills_that_the_change_does_not_fit():
    make_invoice(end="2026-05-01")
    arriving = make_invoice(plan="nanaco-eco-c", kva=6).contract
    staying = make_invoice().contract
    arriving.conditions.create(
        effective_from=day("2026-04-10"), plan=staying.conditions.get().plan, amperes=30
    )

    def priced(notice):
        return [effect.contract for effect in price_effects(notice, Contract.objects.all(), bills=12)]

    assert priced(publish("2026-06-01", RISE)) == [staying]
    assert priced(publish("2026-07-01", {"basic.table": {"40": "1144"}})) == []
