"""An invented retailer: its customers, its files, and books that are kept without Meisai's help."""

from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import product
from math import floor

SURNAMES = {"青木": "アオキ", "石田": "イシダ", "上野": "ウエノ", "江藤": "エトウ", "岡本": "オカモト"}
GIVEN_NAMES = {"明": "アキラ", "勇": "イサム", "清": "キヨシ", "進": "ススム", "誠": "マコト"}
GIVEN_NAMES |= {"実": "ミノル", "豊": "ユタカ", "薫": "カオル", "恵": "メグミ", "光": "ヒカル"}
# Yen a kWh by bill month: the fuel adjustment less the government's discount. April's follows from FUEL.
ADJUSTMENT = {2: Fraction("0.77") - Fraction("4.5"), 3: Fraction("0.96") - Fraction("4.5")}
ADJUSTMENT[4] = Fraction("1.14") - Fraction("1.5")
FUEL = {"crude": "70000", "lng": "85000", "coal": "19000"}


@dataclass(frozen=True)
class Customer:
    number: int
    name: str
    kana: str
    pays_by: str

    @property
    def point(self):
        return f"04{self.number:020}"

    @property
    def amperes(self):
        return 30 + self.number % 4 * 10

    @property
    def email(self):
        return f"c{self.number}@example.com"

    def kwh(self, month):
        return 90 + (self.number * 37 + month * 53) % 330

    def bill(self, month):
        """In yen. January's is the former system's."""
        return price(self, month, self.kwh(month))["billed"] if month > 1 else 5000 + self.number * 101


_WAYS = ["debit"] * 40 + ["transfer"] * 6 + ["shop"] * 4
CUSTOMERS = [
    Customer(number, f"{surname} {given}", f"{SURNAMES[surname]} {GIVEN_NAMES[given]}", _WAYS[number - 1])
    for number, (surname, given) in enumerate(product(SURNAMES, GIVEN_NAMES), 1)
]
DEBITED, TRANSFERRING, AT_SHOPS = CUSTOMERS[:40], CUSTOMERS[40:46], CUSTOMERS[46:49]
NEW_MANDATE, IN_CREDIT, SHORT_OF_FUNDS, MISREAD = DEBITED[:4]
QUOTES_THE_NUMBER, DEDUCTS_THE_FEE, PAID_FOR = TRANSFERRING[:3]
DEFAULTER = CUSTOMERS[49]
# Who sends the money for PAID_FOR.
RELATIVE = "ヤマダ ハナコ"

# What the former system left: January's bills, the defaulter's December too, and one overpayment.
OLDEST_DEBT = 8120
BALANCES = [
    (DEFAULTER, "2026/1/13", OLDEST_DEBT),
    *((each, "2026/2/10", each.bill(1)) for each in [*DEBITED[2:], *TRANSFERRING, DEFAULTER]),
    (IN_CREDIT, "", -1500),
]
POINTS = {SHORT_OF_FUNDS: 120, MISREAD: 45}


def table(headings, rows):
    return "\r\n".join([headings, *(",".join(map(str, row)) for row in rows), ""]).encode("cp932")


def contracts_file():
    def row(each):
        n, debited_before = each.number, "いいえ" if each == NEW_MANDATE else "はい"
        account = ["0001", "001", "普通", f"{n:07}", each.kana, 7000 + n, debited_before]
        return [
            *(f"K{n}", f"C{n}", each.name, each.kana, "460-0001", f"見本県見本市1-{n}"),
            *(["なし", "郵送"] if each.pays_by == "shop" else [each.email, "メール"]),
            *(each.point, "nanaco-eco-b", each.amperes, f"76{n:014}", "2024/4/5", 5, "2026-02"),
            *(account if each.pays_by == "debit" else [""] * len(account)),
        ]

    headings = (
        "契約番号,お客さま番号,氏名,フリガナ,郵便番号,住所,メールアドレス,お届け方法,"
        "供給地点特定番号,料金プラン,契約電流,nanaco番号,供給開始日,検針日,初回請求月,"
        "銀行コード,支店コード,預金種目,口座番号,口座名義,口座振替の顧客番号,口座振替実績"
    )
    return table(headings, map(row, CUSTOMERS))


def balances_file():
    rows = [
        [f"K{each.number}", f"A-{serial}" if due else "", due, yen, POINTS.get(each, "")]
        for serial, (each, due, yen) in enumerate(BALANCES, 101)
    ]
    return table("契約ID,旧請求書番号,支払期限,残高,未付与ポイント", rows)


def usage_file(readings, month, end=None):
    period = [f"2026-{month - 1:02}-05", end or f"2026-{month:02}-05"]
    rows = [[each.point, *period, kwh] for each, kwh in readings]
    return table("supply_point,start,end,kwh", rows)


def price(customer, month, kwh, share=1):
    """A bill by the terms of nanaco-eco-b. `share` prorates the basic charge, for usage in the first tier."""
    tiers = zip([min(kwh, 120), min(kwh, 300) - 120, kwh - 300], ["20.93", "25.25", "27.89"], strict=True)
    energy = sum(max(used, 0) * Fraction(unit) for used, unit in tiers)
    levy = floor(kwh * Fraction("3.98"))
    billed = floor(Fraction("28.6") * customer.amperes * share + energy + kwh * ADJUSTMENT[month]) + levy
    return Counter(billed=billed, tax=billed // 11, levy=levy, kwh=kwh)


@dataclass
class Books:
    """What each customer owes, what nobody has claimed, and what has moved in the open month."""

    owed: Counter = field(default_factory=Counter)
    unmatched: int = 0
    month: Counter = field(default_factory=Counter)

    def carry_over(self, customer, yen):
        self.owed[customer] += yen
        self.month["opening"] += yen

    def bill(self, customer, figures):
        self.owed[customer] += figures["billed"]
        self.month.update(figures)

    def cancel(self, customer, figures):
        self.owed[customer] -= figures["billed"]
        self.month.subtract(figures)

    def settle(self, customer, **yen):
        """By `paid`, `bank_fee` or `bad_debt`."""
        self.owed[customer] -= sum(yen.values())
        self.month.update(yen)

    def hold(self, yen):
        self.unmatched += yen
        self.month["held"] += yen

    def turn_the_page(self):
        self.month = Counter(opening=self.owed.total())
