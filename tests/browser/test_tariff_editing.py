"""Staff make and revise a plan in Japanese, with no code."""

from datetime import date

from django.contrib.auth.models import User
from django.utils import timezone
from playwright.sync_api import expect

from billing.invoicing.models import Invoice
from billing.notices.models import Notice
from portal.staff.core.components import admin_url
from tariffs.models import Plan, PlanVersion
from tests.browser.checks import DESKTOP, PHONE, axe_findings, sideways_scroll
from tests.support import factories, money


def logged_in(page):
    User.objects.create_superuser("boss", "boss@example.com", "sample-password")
    page.goto(admin_url(Plan, "changelist"))
    page.fill("#id_username", "boss")
    page.fill("#id_password", "sample-password")
    page.click("#login-form button[type=submit]")
    return page


def follow(page, name):
    page.get_by_role("link", name=name).click()
    page.wait_for_load_state()


def press(page, name):
    page.get_by_role("button", name=name).click()
    page.wait_for_load_state()


def fill_rows(section, *rows):
    for number, texts in enumerate(rows):
        boxes = section.locator("tbody tr:visible").nth(number).get_by_role("textbox")
        for column, text in enumerate(texts):
            boxes.nth(column).fill(text)


def test_a_tokyo_plan_is_made_with_no_code_and_bills_like_a_real_one(open_page):
    page = logged_in(open_page(PHONE))
    page.goto(admin_url(Plan, "add"))
    page.fill("#id_name_ja", "見本 東京 従量電灯B")
    page.fill("#id_code", "tokyo-b")
    page.fill("#id_effective_from", "2026-04-01")
    page.select_option("#id_terms-area", label="東京")
    fill_rows(page.locator("[data-block=basic]"), ("30", "935.25"), ("４０", "１，２４７．００"))
    energy = page.locator("[data-block=energy]")
    energy.get_by_role("button", name="削除", exact=True).first.click()
    press(page, "段階を追加")
    fill_rows(energy, ("120", "29.80"), ("100", "36.40"), ("", "40.49"))
    page.select_option("#id_terms-fuel-method", "published")
    page.get_by_label("公表単価に国の支援による値引きが含まれている").check()
    press(page, "下書きを保存する")
    assert "上限" in energy.locator(".terms-error").inner_text()
    assert sideways_scroll(page) == 0
    assert [finding for finding in axe_findings(page) if "terms" in finding[1]] == []
    fill_rows(energy, (), ("300",))
    press(page, "下書きを保存する")

    follow(page, "この版を公開する")
    press(page, "この版を公開する")
    follow(page, "最初の月の単価を入力してください")
    page.fill("#id_bill_month", "2026-08")
    page.fill("#id_yen_per_kwh", "−10.27")
    page.click("[name=_save]")
    page.get_by_text("-10.27").wait_for()

    contract = factories.make_contract("tokyo-b", start="2026-07-10", amperes=40)
    factories.add_total(contract, 374, "2026-07-10", "2026-08-10")
    factories.run_bills("2026-08")
    invoice = factories.invoice_of(contract, "2026-08")
    assert (invoice.total, invoice.tax) == (12093, 1099)


def test_kansais_block_plan_is_made_from_a_template_and_bills_the_published_total(open_page):
    page = logged_in(open_page(DESKTOP))
    page.goto(admin_url(Plan, "add"))
    follow(page, "最低料金制と口座振替割引")
    page.fill("#id_name_ja", "従量電灯A")
    page.fill("#id_code", "kansai-a")
    page.fill("#id_effective_from", "2024-04-01")
    page.locator("[data-block=block]").get_by_label("月額（円）").fill("522.58")
    fill_rows(page.locator("[data-block=energy]"), ("120", "20.21"), ("300", "25.61"), ("", "28.59"))
    page.select_option("#id_terms-fuel-method", "published")
    page.get_by_role("button", name="削除", exact=True).last.click()
    press(page, "割引・オプションを追加")
    option = page.locator("[data-rows=terms-options]")
    option.get_by_label("コード").fill("direct_debit")
    option.get_by_label("請求書に載せる名称", exact=True).fill("口座振替割引")
    option.get_by_label("1請求あたりの金額（円）").fill("−55")
    option.get_by_label("適用の対象").select_option("direct_debit")

    sample = page.locator("#sample-form")
    sample.get_by_label("請求月").fill("2026-07")
    expect(sample.locator(".staff-warning")).to_contain_text("2026-07")
    sample.get_by_label("口座振替割引").check()
    sample.get_by_label("燃料費調整単価").fill("2.24")
    sample.get_by_label("最低料金分の燃料費調整額").fill("33.66")
    expect(page.locator("#sample-total")).to_have_text("7,843円")
    assert sideways_scroll(page) == 0
    assert [
        finding for finding in axe_findings(page) if "terms" in finding[1] or "sample" in finding[1]
    ] == []
    press(page, "下書きを保存する")
    follow(page, "この版を公開する")
    press(page, "この版を公開する")
    follow(page, "最初の月の単価を入力してください")
    page.fill("#id_bill_month", "2026-07")
    page.fill("#id_yen_per_kwh", "2.24")
    page.fill("#id_block_yen", "33.66")
    page.click("[name=_save]")
    page.get_by_text("33.66").wait_for()

    contract = factories.make_contract("kansai-a", start="2026-06-10", **money.ACCOUNT)
    factories.add_total(contract, 260, "2026-06-10", "2026-07-10")
    factories.run_bills("2026-07")
    assert factories.invoice_of(contract, "2026-07").total == 7843


def test_a_season_that_staff_name_is_offered_for_prices_and_hours(open_page):
    page = logged_in(open_page(PHONE))
    page.goto(admin_url(PlanVersion, "new", template="time-of-use"))
    expect(page.locator("#sample-total")).to_contain_text("円")
    page.fill("#id_terms-seasons-1-rule-ranges-1-first", "3/1")
    page.fill("#id_terms-seasons-1-rule-ranges-1-last", "2/28")
    expect(page.locator("#sample-form")).to_contain_text("季節の区分：")
    page.fill("#id_terms-seasons-1-rule-ranges-1-first", "12/1")
    press(page, "季節の区分を追加")
    for name, text in {
        "code": "leap",
        "rule-name-ja": "閏日",
        "rule-ranges-0-first": "2/29",
        "rule-ranges-0-last": "2/29",
    }.items():
        page.fill(f"#id_terms-seasons-2-{name}", text)
    page.get_by_role("button", name="季節の単価を追加").first.click()
    page.select_option("#id_terms-energy-bands-0-tiers-0-season_prices-2-code", label="閏日")
    page.fill("#id_terms-energy-bands-0-tiers-0-season_prices-2-price", "9")
    expect(page.locator("#id_terms-energy-bands-0-windows-0-season")).to_contain_text("閏日")
    assert sideways_scroll(page) == 0
    page.fill("#id_name_ja", "見本")
    page.fill("#id_code", "seasons")
    press(page, "下書きを保存する")
    assert PlanVersion.objects.get(plan__code="seasons").terms.energy.tiers[0].season_prices["leap"] == 9


def test_a_published_price_is_on_the_next_bill_and_not_the_earlier_one(open_page, monkeypatch):
    page, earlier = logged_in(open_page(DESKTOP)), factories.make_invoice()
    contract = earlier.contract
    monkeypatch.setattr(timezone, "localdate", lambda *args: date(2026, 2, 12))
    page.goto(admin_url(Plan, "change", contract.conditions.get().plan_id))
    follow(page, "料金・条件を改定する")
    press(page, "複製して下書きを作る")
    page.locator("[data-block=energy]").get_by_label("単価（円/kWh）").first.fill("21.93")
    press(page, "下書きを保存する")
    follow(page, "影響を試算する")
    press(page, "影響を試算する")
    page.get_by_text("+120円 (+1.7%)").first.wait_for()
    assert sideways_scroll(page) == 0

    follow(page, "この版を公開する")
    page.fill("#id_effective_from", "2026-03-10")
    press(page, "この版を公開する")
    page.get_by_text("2026-03-15").wait_for()
    page.fill("#id_effective_from", "2026-04-10")
    press(page, "この版を公開する")
    page.get_by_text("お客さまにお知らせを送ります").wait_for()
    assert Notice.objects.get().effective_on == date(2026, 4, 10)

    factories.add_fuel_prices("2026-04", "2026-05")
    prices = []
    for month, start, end in (
        ("2026-04", "2026-03-10", "2026-04-10"),
        ("2026-05", "2026-04-10", "2026-05-10"),
    ):
        factories.add_total(contract, 260, start, end)
        factories.run_bills(month)
        prices.append(str(factories.invoice_of(contract, month).bill.lines[1].unit_price))
    assert prices == ["20.93", "21.93"]
    assert Invoice.objects.live().get(pk=earlier.pk).bill_json == earlier.bill_json
