import zlib
from datetime import date
from io import BytesIO

import pytest
from fontTools.ttLib import TTFont
from pypdf import PdfReader

from billing.statements.pdf.chart import usage_chart
from billing.statements.pdf.document import statement_html
from billing.statements.pdf.glyphs import fit_to_font
from billing.statements.pdf.storage import statement_pdf
from billing.statements.pdf.typesetting import typeset
from tariffs.models import FuelPrices
from tariffs.samples import mark_demo_database
from tests.billing.statements import samples
from tests.support import factories

pytestmark = pytest.mark.django_db


def pages_of(invoice):
    """Each page's text, without white space."""
    pages = PdfReader(BytesIO(statement_pdf(invoice))).pages
    return ["".join(page.extract_text().split()) for page in pages]


def missing(text, expected):
    return [words for words in expected.split() if words not in text]


def test_a_household_statement_is_a_one_page_qualified_invoice_in_the_bundled_font():
    factories.make_issuer()
    invoice = factories.make_invoice(customer=factories.make_customer(name="髙橋 﨑子", address="東京都1-2"))
    (text,) = pages_of(invoice)
    assert not missing(
        text,
        """見本電力株式会社 登録番号T0000000000000 髙橋﨑子様 発行日2026年2月12日 2026年1月10日～2026年2月9日
        合計（10%対象・税込） 6,968円 633円 120kWh×20.93円 260kWh×3.98円 2026年3月12日 2025年9月～2025年11月
        ×0.0275 ×0.4792 ×0.4275 49,200円 45,900円 +0.77円 5,395円÷200円 26ポイント 末尾9012""",
    )
    assert "見本です" not in text and "架空" not in text and "印字できない" not in text
    pdf = statement_pdf(invoice)
    page = PdfReader(BytesIO(pdf)).pages[0]
    assert (round(page.mediabox.width), round(page.mediabox.height)) == (595, 842)
    fonts = {
        font.get_object()["/BaseFont"].partition("+")[2] for font in page["/Resources"]["/Font"].values()
    }
    assert fonts == {"Statement", "Statement-Bold"}
    assert len(pdf) < 100_000


def test_the_busiest_high_voltage_statement_fits_one_page():
    (text,) = pages_of(samples.busiest_high_voltage())
    assert not missing(
        text,
        """見本製作所株式会社御中 力率97% 2,100kW 契約超過金 調達調整額 減免 千kWh
        非化石証書 東北の風力 実質ゼロにならない""",
    )


def test_tapros_fits_one_page_with_its_island_adjustment():
    (text,) = pages_of(samples.tapros_in_two_seasons())
    assert not missing(text, "離島ユニバーサルサービス調整の計算 79,300円 83,500円")


def test_the_longest_block_bill_fits_one_page_and_has_no_size():
    factories.make_issuer()
    (text,) = pages_of(samples.longest_block_bill())
    assert not missing(
        text,
        "ご使用日数31日 電化割引 2年割 容量拠出金相当額 電源調達調整額 ×2.475÷1,000 ×0.045÷1,000",
    )
    assert "契約電力" not in text


def test_a_market_linked_statement_has_nothing_on_fuel():
    (text,) = pages_of(samples.market_linked())
    assert "市場連動料金" in text and "燃料" not in text


def test_a_long_statement_flows_onto_a_numbered_second_page():
    invoice = samples.with_one_offs(samples.in_parts(), 30)
    first, second = pages_of(invoice)
    assert not missing(first, "2026年1月10日～2026年1月24日 2026年1月25日～2026年2月9日 30A 40A 1/2")
    assert not missing(second, f"{invoice.number}2/2 延滞利息 nanacoポイントの計算")


def test_without_an_issuer_it_is_marked_as_a_sample():
    assert not missing(
        statement_html(factories.make_invoice()), "この書類は見本です 適格請求書ではありません"
    )


def test_the_demo_and_its_invented_fuel_prices_are_marked(settings, tmp_path):
    settings.DATA_DIR = tmp_path
    mark_demo_database()
    factories.make_issuer()
    FuelPrices.objects.update(is_sample=True)
    assert not missing(statement_html(factories.make_invoice()), "この書類は見本です 架空の値")


def test_final_cancelling_and_replacing_documents_say_what_they_are():
    invoice = factories.make_invoice(end="2026-02-10")
    assert "最終のご請求" in statement_html(invoice)
    cancellation = statement_html(samples.cancellation_of(invoice))
    assert not missing(cancellation, f"取消通知 {invoice.number} -6,968円 -633円 検針値の訂正")
    assert "2026年3月12日" not in cancellation
    replacement = factories.make_invoice()
    replacement.replaces, replacement.reason = invoice, "契約電流の誤り"
    assert not missing(statement_html(replacement), f"（訂正） {invoice.number} 契約電流の誤り")


def test_cancelling_an_invoice_does_not_change_its_own_statement():
    invoice = factories.make_invoice()
    as_issued = statement_html(invoice)
    invoice.status = "cancelled"
    assert statement_html(invoice) == as_issued


def test_a_reserve_statement_names_its_main_contract():
    main = factories.make_contract("milife-hv-power", kw=600, rates=factories.HV_RATES)
    reserve = factories.make_contract(
        "milife-hv-reserve-a",
        kw=600,
        rates={"basic": "1000"},
        reserve="line",
        main_contract=main,
        supply_point=main.supply_point,
    )
    factories.run_bills()
    assert not missing(statement_html(factories.invoice_of(reserve)), f"予備線 {main.code} 5% 30,000円")


def test_markup_in_a_name_is_printed_as_text():
    (text,) = pages_of(factories.make_invoice(customer=factories.make_customer(name="<b>A&B</b>{{x}}")))
    assert "<b>A&B</b>{{x}}様" in text


def test_a_page_can_pull_in_no_file(tmp_path):
    note = tmp_path / "note.txt"
    note.write_text("not for the customer")
    pdf = typeset(f'<link rel="attachment" href="{note.as_uri()}"><p>text</p>')
    assert not PdfReader(BytesIO(pdf)).attachments


def test_a_browsers_default_styles_are_left_out():
    (page,) = PdfReader(BytesIO(typeset("<p hidden>shown</p>"))).pages
    assert "shown" in page.extract_text()


def test_the_embedded_font_is_whole_and_compressed_quickly():
    (page,) = PdfReader(BytesIO(typeset("<p>明細</p>"))).pages
    (font,) = page["/Resources"]["/Font"].values()
    file = font["/DescendantFonts"][0]["/FontDescriptor"]["/FontFile2"]
    assert len(file.get_data()) == file["/Length1"]
    assert len(TTFont(BytesIO(file.get_data())).getBestCmap().keys() & map(ord, "明細書")) == 2
    assert file._data == zlib.compress(file.get_data())


@pytest.mark.parametrize(
    ("text", "printed", "noticeable"),
    [
        ("髙﨑\ufa19", "髙﨑\ufa19", False),
        ("𠮷田", "吉田", True),
        ("葛\U000e0100西", "葛西", True),
        ("か\u3099", "が", False),
        ("a\u202eb", "ab", False),
        ("Nguyễn", "Nguyen", True),
        ("김😀", "〓〓", True),
        ("\ufe64b\ufe65", "&lt;b&gt;", True),
    ],
)
def test_characters_that_the_font_lacks_get_a_stand_in(text, printed, noticeable):
    assert fit_to_font(text) == (printed, noticeable)


def test_a_stand_in_is_owned_up_to():
    html = statement_html(factories.make_invoice(customer=factories.make_customer(name="𠮷田 花")))
    assert "吉田 花" in html and "印字できない文字" in html


def test_the_chart_shows_live_invoices_up_to_its_month_and_leaves_gaps():
    factories.add_fuel_prices("2025-12", "2026-01")
    contract = factories.make_contract(start="2025-11-10")
    for month, kwh in (("2025-12", 0), ("2026-01", 500), ("2026-02", 260), ("2026-03", 900)):
        end = factories.day(f"{month}-10")
        factories.add_total(contract, kwh, factories.add_months(end, -1).replace(day=10), end)
        factories.run_bills(month)
    contract.invoices.filter(bill_month=date(2026, 1, 1)).update(status="cancelled")
    bars = usage_chart(factories.invoice_of(contract)).bars
    assert [bar.figure for bar in bars] == [None] * 10 + [0, None, 260]


@pytest.mark.parametrize(("start", "shown"), [("2025-01-10", 300), ("2025-02-01", None)])
def test_last_year_is_quoted_only_for_a_period_of_like_length(start, shown):
    factories.add_fuel_prices("2025-02")
    contract = factories.make_contract(start=start)
    factories.add_total(contract, 300, start, "2025-02-10")
    factories.add_total(contract)
    factories.run_bills("2025-02")
    factories.run_bills()
    chart = usage_chart(factories.invoice_of(contract))
    assert (chart.bars[0].figure, chart.year_ago_kwh) == (300, shown)
