"""The sample customers and their contracts."""

from dataclasses import dataclass, field
from typing import Any

from portal.demo.loads import BUSINESS, HOME, NIGHT_OWL, Load
from portal.demo.plans import BLOCK, MARKET
from tariffs.models import Plan

SAMPLE_RATES = {
    "basic": "1980.00",
    "summer": "31.50",
    "other": "30.30",
    "peak": "36.50",
    "day_summer": "35.00",
    "day_other": "34.00",
    "night": "27.50",
    "weekday_summer": "33.50",
    "weekday_other": "32.30",
    "holiday": "26.80",
    "maintenance_summer": "29.20",
    "maintenance_other": "28.10",
}


@dataclass(frozen=True)
class Person:
    """A sample customer. Only a `featured` one's login is printed."""

    login: str
    name: str
    address: str
    company: bool = False
    featured: bool = True
    postcode: str = ""
    takes_paper: bool = False

    @property
    def email(self) -> str:
        return f"{self.login}@example.com"


@dataclass(frozen=True)
class Supply:
    """A sample contract.

    `since` and `until` are days before the latest reading day; without `since` it has every month.
    `at` and `main` name an earlier supply whose point it shares, as its next occupant or its reserve.
    """

    code: str
    person: Person
    plan: str
    load: Load | None
    conditions: dict[str, Any] = field(default_factory=dict)
    site: str = ""
    nickname: str = ""
    since: int | None = None
    until: int | None = None
    at: str = ""
    main: str = ""
    totals_only: bool = False
    meter_failed: bool = False
    direct_debit: bool = False
    options: tuple[str, ...] = ()


_HOME = Person("home", "見本 花子", "愛知県見本市さくら台1-2-3")
_NIGHT = Person("night", "髙﨑 見本", "大阪府見本市みどり町4-5-6")
_SHOP = Person("shop", "見本ベーカリー株式会社", "宮城県見本市本町7-8", company=True)
_OFFICE = Person("office", "見本ビル管理株式会社", "宮城県見本市中央2-1-1", company=True)
_WORKS = Person("works", "見本工業株式会社", "福島県見本市工業団地10", company=True, featured=False)
_LEAVER = Person("moved-out", "見本 一郎", "静岡県見本市旭町3-3-301")
_NEWCOMER = Person("moved-in", "見本 さくら", "静岡県見本市旭町3-3-301")
_HELD = Person("held", "見本 次郎", "岐阜県見本市栄町9-9")
_BLOCK = Person("block", "見本 三郎", "京都府見本市若松町8-1")
_MARKET = Person("market", "見本 あかり", "奈良県見本市青葉台2-2-5")
_PAPER = Person(
    "paper", "見本 ふみ", "三重県見本市若葉町5-6-7 見本ハイツ203号室", postcode="000-0000", takes_paper=True
)

_SUPPLIES = [
    Supply("S-HOME", _HOME, "nanaco-eco-b", Load(HOME, 330), {"amperes": 40}, direct_debit=True),
    Supply(
        "S-STUDIO",
        _HOME,
        "nanaco-eco-c",
        Load(BUSINESS, 520, 55),
        {"kva": 8},
        site="愛知県見本市駅前5-1",
        nickname="見本アトリエ",
        totals_only=True,
    ),
    Supply("S-NIGHT", _NIGHT, "greena-night-a", Load(NIGHT_OWL, 560), direct_debit=True),
    Supply("S-OVEN", _SHOP, "greena-power", Load(BUSINESS, 1400, 90), {"kw": 12}, nickname="見本 本店"),
    Supply(
        "S-COLD",
        _SHOP,
        "tapros-power",
        Load(BUSINESS, 560, 90),
        {"kw": 8},
        site="山形県見本市緑町2-4",
        nickname="見本 冷蔵倉庫",
    ),
    Supply(
        "S-OFFICE",
        _OFFICE,
        "milife-hv-business-tou",
        Load(BUSINESS, 52_000, 55),
        {"carbon_neutral": True, "certificate": "non_fossil"},
    ),
    Supply("S-LEAVER", _LEAVER, "nanaco-eco-b", Load(HOME, 210), {"amperes": 30}, until=21),
    Supply(
        "S-NEWCOMER", _NEWCOMER, "nanaco-eco-b", Load(HOME, 260), {"amperes": 30}, since=14, at="S-LEAVER"
    ),
    Supply("S-HELD", _HELD, "nanaco-eco-b", Load(HOME, 280), {"amperes": 30}, meter_failed=True),
    Supply("S-PAPER", _PAPER, "nanaco-eco-b", Load(HOME, 240), {"amperes": 30}, since=55),
    Supply("S-BLOCK", _BLOCK, BLOCK, Load(HOME, 260), direct_debit=True, options=("two_years",)),
    Supply("S-MARKET", _MARKET, MARKET, Load(NIGHT_OWL, 340)),
]


def supplies() -> list[Supply]:
    """The sample contracts: those above, and one at the sample factory for each plan they leave out."""
    contracts = list(_SUPPLIES)
    main_by_voltage: dict[str, str] = {}
    others = Plan.objects.exclude(code__in=[supply.plan for supply in contracts]).prefetch_related("versions")
    for number, plan in enumerate(others, 1):
        terms = plan.versions.all()[0].terms
        code, kw = f"S-WORKS-{number:02}", 2400 if terms.voltage == "extra_high" else 600
        conditions: dict[str, Any] = {"kw": kw} if terms.size and terms.size.basis == "agreed" else {}
        if terms.is_reserve:
            conditions["reserve"] = "line" if number % 2 else "source"
            contracts.append(
                Supply(code, _WORKS, plan.code, None, conditions, main=main_by_voltage[terms.voltage])
            )
            continue
        main_by_voltage.setdefault(terms.voltage, code)
        load = Load(BUSINESS, kw * (190 if conditions else 90), 60)
        since, until = (200, -100) if terms.eligibility.term_under_a_year else (None, None)
        site = f"{_WORKS.address} 第{number}工場"
        contracts.append(
            Supply(code, _WORKS, plan.code, load, conditions, site=site, since=since, until=until)
        )
    return contracts
