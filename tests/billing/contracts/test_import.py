from datetime import date
from decimal import Decimal

import pytest
from django.core.management import call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext

from billing.contracts.models import Conditions, Contract, Customer, LevyRelief, SupplyPoint
from billing.rating.inputs import ContractTerms
from billing.workflows.contract_import import import_contracts
from tariffs.book import TariffBook
from tariffs.models import Plan
from tests.billing.contracts.rows import BANK, NOW, factory, home, point, reserve, workshop, write_rows


def counts(summary):
    return summary.created, summary.updated, summary.unchanged


def test_a_row_makes_a_customer_a_login_and_a_contract(load):
    assert counts(load(home(name="髙﨑 見本", email="Sample@Example.jp", **BANK))) == (1, 0, 0)

    contract = Contract.objects.get()
    customer, conditions = contract.customer, contract.conditions.get()
    assert (customer.code, customer.name, customer.type) == ("C1", "髙﨑 見本", "individual")
    assert customer.email == customer.user.email == "sample@example.jp"
    assert (contract.supply_point.number, contract.start, contract.end) == (point(1), date(2025, 4, 1), None)
    assert {name: getattr(contract, name) for name in BANK} == BANK
    assert (conditions.plan.code, conditions.effective_from) == ("nanaco-eco-b", contract.start)
    assert conditions.contract_terms() == ContractTerms(size=Decimal(30))


def test_every_shipped_plan_can_be_imported(load):
    book, rows = TariffBook(), [factory(98), factory(99, plan="milife-ehv-a")]
    for number, plan in enumerate(Plan.objects.all(), 1):
        terms = book.versions(plan.pk)[0].terms
        row = home(number, plan=plan.code, supply_point=point(number, terms.area), amperes="")
        row |= {f"rate_{name}": "20.50" for name in terms.rate_names}
        row[terms.size.unit] = "30" if terms.size.basis == "agreed" else ""
        if terms.is_reserve:
            main = rows[terms.voltage == "extra_high"]
            row |= {column: main[column] for column in ("customer_id", "email")}
            row |= {"reserve": "source", "main_contract": main["contract_id"]}
        rows.append(row)

    load(*rows)

    assert set(Conditions.objects.values_list("plan", flat=True)) == {plan.pk for plan in Plan.objects.all()}


def test_agreed_prices_and_options_reach_the_engine_exactly(load):
    options = {"carbon_neutral": "yes", "certificate": "Jクレジット", "procurement_exempt": "○"}
    load(factory(rate_basic="2,031.70円", rate_carbon_neutral="0.55", **options))

    conditions = Conditions.objects.get()
    terms = conditions.contract_terms()
    assert str(terms.size) == "600"
    assert {name: str(price) for name, price in terms.rates.items()} == {
        "basic": "2031.70",
        "summer": "31.50",
        "other": "30.25",
        "carbon_neutral": "0.55",
    }
    assert (terms.carbon_neutral, terms.procurement_exempt, conditions.certificate) == (
        True,
        True,
        "j_credit",
    )


def test_the_command_reads_a_japanese_file_as_excel_saves_it(db, tmp_path, capsys):
    row = {
        "契約番号": "Ｋ１",
        "お客さま番号": "C1",
        "氏名": "髙橋 見本",
        "メールアドレス": "sample@example.jp",
        "住所": "見本市1-1",
        "供給地点特定番号": "04-0000-0000-0000-0000-0001",
        "料金プラン": "nanaco 再エネ ECO プラン 従量電灯B",
        "供給開始日": "令和7年4月1日",
        "検針日": "10日",
        "契約電流(A)": "30A",
        "nanaco番号": "7100 0000 0000 0001",
        "銀行コード": "1",
        "支店コード": "23",
        "預金種目": "普通",
        "口座番号": "12345",
        "口座名義": "ミホン タロウ",
        "備考": "x",
    }

    call_command("import_contracts", str(write_rows(tmp_path / "契約.csv", [row], "cp932")))

    output = capsys.readouterr()
    assert output.out == "Contracts: 1 created, 0 updated, 0 unchanged.\n"
    assert output.err.splitlines() == [
        "契約.csv: These columns were not read: 備考.",
        "契約.csv: row 2, column 支店コード: No branch 023 is listed for みずほ. Check it.",
    ]
    contract = Contract.objects.get(code="K1", reading_day=10, start=date(2025, 4, 1), **BANK)
    assert contract.conditions.get().plan.code == "nanaco-eco-b"


@pytest.mark.parametrize(
    ("headings", "account_type"),
    [
        ("金融機関番号 支店番号 科目 口座番号 名義人", "普"),
        ("金融機関コード 店番号 口座種目 口座番号 口座名義(カナ)", "普通口座"),
        ("bank_number branch_number account_kind bank_account_number account_holder_kana", "savings"),
        ("bank_code bank_branch_code bank_account_type bank_account_no bank_account_holder", "1"),
    ],
)
def test_bank_details_are_read_under_their_usual_headings(load, headings, account_type):
    cells = (BANK | {"account_type": account_type}).values()

    summary = load(home() | dict(zip(headings.split(), cells, strict=True)))

    assert summary.ignored_columns == []
    assert Contract.objects.values(*BANK).get() == BANK


def test_marks_left_by_other_programs_are_dropped(load):
    load(home(contract_id="'K1", name="見本\xa0太郎", amperes="30.0", **BANK | {"account_type": "2.0"}))

    stored = Contract.objects.values_list("code", "customer__name", "conditions__amperes", "account_type")
    assert stored.get() == ("K1", "見本 太郎", 30, "2")


def test_a_row_replaces_the_values_of_an_unbilled_contract(load):
    load(home(1), home(2))

    assert counts(load(home(1, amperes="40", start="2025-05-01"), home(2), home(3))) == (1, 1, 1)

    conditions = Conditions.objects.get(contract__code="K1")
    assert (conditions.amperes, conditions.effective_from) == (40, date(2025, 5, 1))


def test_an_absent_column_keeps_its_value_and_a_blank_cell_clears_it(load):
    load(factory(end="2026-01-01", levy_relief="0.8", **BANK))

    load({"contract_id": "K1", "end": "", "rate_summer": "33"})

    contract = Contract.objects.get(end=None, **BANK)
    assert contract.conditions.get().rates == {"basic": "2031.70", "summer": "33", "other": "30.25"}
    assert (contract.conditions.get().kw, contract.reliefs.get().ratio) == (600, Decimal("0.8"))


def test_a_new_plan_drops_the_size_that_it_has_no_use_for(load):
    load(home())

    load({"contract_id": "K1", "plan": "nanaco-eco-c", "kva": "8"})

    assert Conditions.objects.values_list("amperes", "kva").get() == (None, 8)


def test_the_first_address_is_the_customers_and_the_rest_are_sites(load):
    second = home(2, customer_id="C1", email="sample1@example.jp", address="別荘町2")
    load(home(1), second)
    load(second)
    assert Customer.objects.get().address == "見本市1-1"
    assert Contract.objects.get(code="K2").site_address == "別荘町2"

    load(home(1, address="見本市1-2"))
    assert Customer.objects.get().address == "見本市1-2"

    load(home(1, billing_address="本社通3"))
    assert Customer.objects.get().address == "本社通3"


def test_a_new_email_address_moves_only_that_customer_to_its_login(load):
    load(home(1, email="family@example.jp"), home(2, email="FAMILY@example.jp"))
    family = Customer.objects.get(code="C1").user
    assert family.customers.count() == 2

    assert counts(load(home(2, email="own@example.jp"))) == (0, 1, 0)

    assert [customer.code for customer in family.customers.all()] == ["C1"]
    assert Customer.objects.get(code="C2").user.email == "own@example.jp"


def test_a_new_occupant_may_start_on_the_day_the_last_one_leaves(load):
    load(home(1))

    load(home(2, supply_point=point(1), start="2025-06-15"), home(1, end="2025-06-15"))

    assert SupplyPoint.objects.get().contracts.count() == 2


def test_two_contracts_can_swap_supply_points(load):
    load(home(1), home(2))

    load(home(1, supply_point=point(2)), home(2, supply_point=point(1)))

    assert set(Contract.objects.values_list("code", "supply_point__number", "end")) == {
        ("K1", point(2), None),
        ("K2", point(1), None),
    }


def test_a_reserve_may_come_before_its_main_contract_and_share_its_point(load):
    load(reserve(), factory())

    main = Contract.objects.get(code="K1")
    assert main.reserves.get().supply_point == main.supply_point


def test_levy_relief_runs_from_the_start_unless_months_are_given(load):
    dated = {"levy_relief_from": "2025-05", "levy_relief_to": "2026年4月", "levy_relief_share": "0.75"}
    load(workshop(1, levy_relief="0.8"), factory(2, levy_relief="40%", **dated), workshop(3, levy_relief="0"))

    assert list(LevyRelief.objects.values_list("ratio", "share", "first_bill_month", "last_bill_month")) == [
        (Decimal("0.8"), 1, date(2025, 4, 1), None),
        (Decimal("0.4"), Decimal("0.75"), date(2025, 5, 1), date(2026, 4, 1)),
    ]


@pytest.mark.parametrize(
    ("rows", "note"),
    [
        ([workshop(plan="tapros-power")], "K1: The plan starts on 2025-09-01."),
        ([factory(plan="milife-hv-temporary-a")], "K1: This temporary contract has no end yet."),
        ([factory(end="2025-12-01"), reserve()], "R1: This reserve is billed for days outside"),
    ],
)
def test_what_is_allowed_but_odd_is_pointed_out(load, rows, note):
    (told,) = load(*rows).notes

    assert told.startswith(note)


def test_queries_do_not_grow_with_rows(db, tmp_path):
    def queries(numbers, **cells):
        path = write_rows(tmp_path / "contracts.csv", [home(number, **cells) for number in numbers])
        with CaptureQueriesContext(connection) as captured:
            import_contracts(path=path, recorded_by="clerk", now=NOW)
        return len(captured)

    assert queries(range(1, 3)) == queries(range(10, 40))
    assert queries(range(1, 3), amperes="40", name="改名") == queries(
        range(10, 40), amperes="40", name="改名"
    )
