"""A customer's whole life with us, on a phone and in Japanese: from the price list to the final bill."""

import re
from datetime import date

from django.contrib.auth.models import Group, User
from django.utils import timezone

from billing.contracts.models import Contract
from billing.invoicing.models import Issuer
from portal.staff.users.roles import CLERK, update_roles
from tests.browser.checks import PHONE, assert_sound
from tests.browser.going_live.clerk import PASSWORD, USERNAME, Calendar, Clerk
from tests.support import factories as f
from tests.support.papers import fill_texts

NEW_ADDRESS = "愛知県見本市新居町7-7"


class Customer:
    """Someone who goes by what the pages say. Every page that they reach must pass `assert_sound`."""

    def __init__(self, page, mails):
        self.page, self.mails = page, mails

    def opens(self, address):
        self.page.goto(address)
        assert_sound(self.page)

    def opens_mailed(self, path):
        links = [link for mail in self.mails for link in re.findall(rf"http\S+{path}\S+", mail.body)]
        self.opens(links[-1])

    def taps(self, name, role="button"):
        with self.page.expect_navigation():
            self.page.locator("#main").get_by_role(role, name=name).first.click()
        assert_sound(self.page)

    def enters(self, *choices, **typed):
        for label in choices:
            self.page.get_by_label(label).check()
        for name, text in typed.items():
            self.page.fill(f"#id_{name}", text)

    def sees(self, *texts):
        shown = self.page.locator("#main").inner_text()
        assert [text for text in texts if text not in shown] == [], shown


def test_from_the_price_list_to_the_final_bill(open_page, monkeypatch, settings, mailoutbox):
    calendar = Calendar(date(2026, 1, 5))
    monkeypatch.setattr(timezone, "now", calendar.now)
    settings.SIGNUP = True
    fill_texts()
    Issuer.objects.update(payment_instructions="見本銀行 本店 普通 0000000")
    f.add_fuel_prices("2026-01")
    update_roles()
    User.objects.create_user(USERNAME, "", PASSWORD, is_staff=True).groups.add(
        Group.objects.get(name=CLERK.name)
    )
    customer, clerk = Customer(open_page(PHONE), mailoutbox), Clerk(open_page(), calendar)

    apply_for_supply(customer)
    clerk.comes_in(1, 5)
    clerk.follows("対応が必要な新規申し込み", "W0", "スイッチングの進捗を記録")
    clerk.submits(matched_on="2026-01-05", reading_day="10")
    clerk.follows("承諾して契約を作成")
    clerk.submits()
    customer.opens_mailed("/apply/status/")
    customer.sees("供給開始日は2026年1月10日です")
    customer.opens_mailed("/accounts/invitation/")
    customer.enters(password1="a-long-sample-phrase", password2="a-long-sample-phrase")
    customer.taps("パスワード")

    contract = Contract.objects.get()
    f.add_total(contract, 260)
    clerk.comes_in(2, 12)
    log_in(customer)
    customer.sees("6,968円", "お振込先", "見本銀行 本店")
    clerk.opens("入金状況", f.invoice_of(contract).number, "入金を登録")
    clerk.submits()
    customer.opens("/payments/")
    customer.sees("6,968円", "領収書")

    customer.opens("/contracts/")
    customer.taps("お引越し", "link")
    customer.enters(last_day="2026-02-23", forwarding_postcode="4600002", forwarding_address=NEW_ADDRESS)
    customer.taps("確認")
    assert not contract.requests.exists()
    customer.taps("申し込む")
    clerk.comes_in(2, 13)
    clerk.follows("未回答のお申し込み", contract.code, "承諾")
    clerk.submits()
    customer.opens("/")
    customer.sees("2026年2月23日")

    f.add_total(contract, 100, "2026-02-10", "2026-02-24")
    clerk.comes_in(2, 26)
    final = f.invoice_of(contract, "2026-03")
    assert final.header.is_final and NEW_ADDRESS in final.header.address
    # 858 × 14/28 + 60 × 20.93 + 40 × 25.25 + 100 × (0.96 fuel − 4.50 support) + 100 × 3.98 levy
    assert final.total == 2738
    log_in(customer)
    customer.opens(f"/invoices/{final.number}/")
    customer.sees("2,738円")


def apply_for_supply(customer):
    customer.opens("/prices/")
    customer.page.select_option("#id_area", "04")
    customer.page.select_option("#id_size", "30A")
    customer.enters(kwh="260")
    customer.taps("試算する")
    customer.taps("申し込む", "link")
    customer.enters("他社から切り替える")
    customer.taps("次へ")
    customer.enters(
        site_postcode="4600001", site_address="愛知県見本市見本町1-1", supply_point="04" + "9" * 20
    )
    customer.enters(old_retailer="見本エナジー", old_customer_number="1234")
    customer.taps("次へ")
    customer.enters(
        name="見本 花子", name_kana="みほん はなこ", phone="09000000000", email="hanako@example.com"
    )
    customer.taps("次へ")
    customer.enters("お振込み", "メールで受け取る", nanaco="7600123456789012")
    customer.taps("次へ")
    customer.sees("30 A", "858.00円")
    customer.taps("同意して申し込む")
    customer.opens_mailed("/apply/status/")
    customer.taps("お申し込みを完了する")


def log_in(customer):
    """A login lasts two weeks, so each visit after a longer time needs one."""
    customer.page.context.clear_cookies()
    customer.opens("/")
    customer.enters(login="hanako@example.com", password="a-long-sample-phrase")
    customer.taps("ログイン")
