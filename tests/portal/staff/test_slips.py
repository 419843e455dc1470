from billing.receivables.models import CollectionAgent
from portal.staff.core.components import admin_url
from tests.portal.staff.conftest import errors_of
from tests.support import factories as f
from tests.support.shops import slip_of


def test_the_agents_codes_are_checked(boss):
    agent = {"name": "見本収納", "company_code": "９００-０００", "client_code": "123", "days_to_pay": 5}
    assert set(errors_of(boss.post(admin_url(CollectionAgent, "add"), agent))) == {
        "client_code",
        "days_to_pay",
    }
    boss.post(admin_url(CollectionAgent, "add"), agent | {"client_code": "00123", "days_to_pay": 30})
    assert slip_of(f.make_invoice()).barcode.startswith("9190000000123")
