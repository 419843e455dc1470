"""Writing the sample issuer, figures, contracts and usage."""

from datetime import date, timedelta
from decimal import Decimal

from billing.contracts.logins import login_for
from billing.contracts.models import Contract, Customer, SupplyPoint
from billing.invoicing.calendars import ReadingCalendar
from billing.invoicing.models import Issuer
from billing.metering.models import PeriodTotal
from billing.metering.store import MISSING, day_slots, save_half_hours
from common.months import add_months, months_through
from portal.demo.loads import half_hours
from portal.demo.sample_customers import SAMPLE_RATES, Person, Supply
from tariffs.book import TariffBook
from tariffs.index_values import fuel_window_start
from tariffs.models import FuelPrices, Levy
from tariffs.terms import Terms
from tariffs.terms.calendar import SLOTS_A_DAY

BILL_MONTHS = 13
# Households have usage from before their first bill here, so that every month has a last year.
HOUSEHOLD_MONTHS = 25
SAMPLE_ACCOUNT = {
    "bank_code": "9999",
    "branch_code": "001",
    "account_type": "1",
    "account_number": "1234567",
    "account_holder": "ﾐﾎﾝ",
}


def add_issuer() -> None:
    Issuer.objects.create(
        name="見本電力株式会社",
        registration_number="T0000000000000",
        address="東京都見本区見本町1-1-1",
        phone="0120-000-000",
        email="support@example.com",
        payment_instructions="見本銀行 本店 普通 0000000 ミホンデンリヨク（カ",
    )


def latest_reading_day(today: date) -> date:
    """A reading day that has passed, in a bill month whose levy is known: the demo does not invent one."""
    day = today - timedelta(2)
    last_levied = Levy.objects.latest("last_bill_month").last_bill_month
    latest = day.replace(day=10) if day.day >= 10 else add_months(day, -1).replace(day=10)
    return min(latest, last_levied.replace(day=10))


def add_sample_fuel_prices(first_month: date, last_month: date) -> None:
    """Fill the windows that have no published prices."""
    for month in months_through(first_month, last_month):
        drift = abs((month.year * 12 + month.month) % 14 - 7) - 3
        prices = {
            "crude": 69_000 + 1_130 * drift,
            "lng": 84_500 + 1_470 * drift,
            "coal": 18_600 + 390 * drift,
        }
        FuelPrices.objects.get_or_create(
            window_start=fuel_window_start(month), defaults={**prices, "source": "sample", "is_sample": True}
        )


def add_supply(supply: Supply, *, serial: int, book: TariffBook, latest: date, today: date) -> Contract:
    plan = book.plan(supply.plan)
    version = book.versions(plan.pk)[0]
    terms = version.terms
    months = BILL_MONTHS if supply.person.company else HOUSEHOLD_MONTHS
    full_history = add_months(latest, -months).replace(day=latest.day)
    start = full_history if supply.since is None else latest - timedelta(supply.since)
    neighbour = Contract.objects.filter(code=supply.at or supply.main).first()
    contract = Contract.objects.create(
        code=supply.code,
        customer=_customer(supply.person),
        supply_point=neighbour.supply_point
        if neighbour
        else SupplyPoint.objects.create(number=f"{terms.area}{serial:020}"),
        site_address=neighbour.site_address if neighbour else supply.site or supply.person.address,
        nickname=supply.nickname,
        start=max(start, version.effective_from),
        end=None if supply.until is None else latest - timedelta(supply.until),
        start_kind=Contract.StartKind.MOVE_IN,
        reading_day=latest.day,
        first_bill_month=add_months(latest, 1 - BILL_MONTHS) if months > BILL_MONTHS else None,
        main_contract=neighbour if supply.main else None,
        nanaco=f"{serial:016}" if terms.points else "",
        **(SAMPLE_ACCOUNT if supply.direct_debit else {}),
    )
    rates = {name: SAMPLE_RATES[name] for name in terms.rate_names}
    contract.conditions.create(effective_from=contract.start, plan=plan, rates=rates, **supply.conditions)
    for code in supply.options:
        contract.options.create(code=code, start=contract.start)
    _add_usage(contract, supply, terms, serial, latest, today)
    return contract


def _customer(person: Person) -> Customer:
    details = {
        "name": person.name,
        "email": person.email,
        "address": person.address,
        "postcode": person.postcode,
        "delivery": Customer.Delivery.PAPER if person.takes_paper else Customer.Delivery.EMAIL,
        "type": Customer.Type.COMPANY if person.company else Customer.Type.INDIVIDUAL,
        "user": login_for(email=person.email),
    }
    return Customer.objects.get_or_create(code=f"SAMPLE-{person.login.upper()}", defaults=details)[0]


def _add_usage(
    contract: Contract, supply: Supply, terms: Terms, seed: int, latest: date, today: date
) -> None:
    if supply.load is None:
        return
    end = min(contract.end or today, today, latest + timedelta(31))
    watt_hours = half_hours(supply.load, contract.start, end, seed)
    if supply.meter_failed:
        failed = (latest - contract.start).days - 12
        watt_hours[failed * SLOTS_A_DAY + 20 : (failed + 3) * SLOTS_A_DAY] = MISSING
    if not supply.totals_only:
        save_half_hours(supply_point=contract.supply_point, start=contract.start, watt_hours=watt_hours)
    if not supply.totals_only and not (terms.basic and terms.basic.base_power_factor):
        return
    calendar = ReadingCalendar(contract)
    for period in filter(None, map(calendar.period, months_through(contract.start, latest))):
        days = day_slots((period.start - contract.start).days, (period.end - contract.start).days)
        PeriodTotal.objects.create(
            supply_point=contract.supply_point,
            start=period.start,
            end=period.end,
            kwh=Decimal(int(watt_hours[days].sum()) // 1000) if supply.totals_only else None,
            power_factor=None if supply.totals_only else 100 - (seed + period.end.month) % 5,
        )
