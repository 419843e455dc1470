"""A clerk moves 50 customers in from another system, and runs February, March and April.

The clock, the bank and the collection agent are pretended, and a PDF is a blank page that carries its text.
Every figure that is expected comes from `retailer`, never from the database.
"""

from datetime import date

import pytest
from django.contrib.auth.models import Group, User
from django.utils import timezone

from portal.staff.users.roles import CLERK, update_roles
from tests.billing.printing.conftest import quick_sheets  # noqa: F401
from tests.browser.going_live import retailer as r
from tests.browser.going_live.clerk import PASSWORD, USERNAME, Calendar, Clerk
from tests.browser.going_live.office import Office
from tests.support import factories as f
from tests.support import shops


def test_a_clerk_migrates_fifty_customers_and_closes_three_months_in_balance(office):
    on = office.clerk.comes_in

    on(2, 2)
    office.migrate()
    office.send_the_points_carried_over()
    office.request_debits()
    on(2, 3)
    office.post_to_the_defaulter("お支払いのご確認のお願い")
    on(2, 6)
    office.bill_for_the_first_time()
    office.post_statements(month=2)
    on(2, 12)
    office.import_debit_results()
    office.import_transfers(paid_on="2026/2/10", month=1)
    on(2, 13)
    office.chase("最終催告を送る")
    office.post_to_the_defaulter("最終のご案内")
    on(2, 24)
    office.chase("解除予告を送る")
    office.post_to_the_defaulter("2026年3月16日")
    on(2, 27)
    office.import_shop_reports(paid_on="20260226")
    office.request_debits()
    on(3, 2)
    office.close(month=2)

    on(3, 3)
    office.match_the_relatives_transfer()
    on(3, 6)
    office.bill(month=3)
    office.post_statements(month=3)
    on(3, 11)
    office.import_debit_results(failing=r.SHORT_OF_FUNDS)
    office.import_transfers(paid_on="2026/3/5", month=2)
    on(3, 12)
    office.request_the_failed_debit_again(on="2026-03-18")
    on(3, 13)
    office.enter_aprils_fuel_prices()
    on(3, 16)
    office.chase("未払いにより契約を解除する")
    office.bill_the_defaulters_last_days()
    on(3, 19)
    office.import_debit_results()
    office.import_shop_payments()
    on(3, 27)
    office.import_shop_reports(paid_on="20260326")
    office.request_debits()
    on(4, 1)
    office.close(month=3)

    on(4, 7)
    office.import_debit_results()
    office.correct_marchs_misreading()
    office.bill(month=4)
    office.post_statements(month=4)
    office.import_transfers(paid_on="2026/4/3", month=3)
    on(4, 14)
    office.import_shop_payments()
    on(4, 28)
    office.write_off_the_oldest_debt()
    on(5, 1)
    office.close(month=4)
    office.compare_each_customers_balance()
    office.count_the_mail()


@pytest.fixture
def office(open_page, monkeypatch, quick_sheets):  # noqa: F811
    """An empty site, with only what the roles keep for an administrator: the logins, and where money goes."""
    calendar = Calendar(date(2026, 2, 2))
    monkeypatch.setattr(timezone, "now", calendar.now)
    update_roles()
    user = User.objects.create_user(USERNAME, "clerk@example.com", PASSWORD, is_staff=True)
    user.groups.add(Group.objects.get(name=CLERK.name))
    f.make_issuer()
    account = ["--bank-code=9999", "--branch-code=001", "--account-number=0000000"]
    f.command("set_consignor", "--code=0000000000", "--name=ミホンデンリョク", *account)
    shops.set_agent()
    return Office(Clerk(open_page(reduced_motion="reduce"), calendar))
