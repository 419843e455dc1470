"""The steps of the story. Each does its work in the browser, and enters it in the retailer's own books."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction

from django.core import mail

from tests.billing.printing.conftest import pages
from tests.browser.going_live import retailer as r
from tests.browser.going_live.clerk import Clerk
from tests.support import bank, shops


def mail_to(customer):
    return [each for each in mail.outbox if each.to == [customer.email]]


@dataclass
class Office:
    clerk: Clerk
    books: r.Books = field(default_factory=r.Books)
    debit_request: bytes = b""
    # The barcode of each customer's last slip, and those that were paid at a till but are not yet certain.
    slips: dict = field(default_factory=dict)
    at_the_till: list = field(default_factory=list)
    # Each export of the bank and of the agent repeats all that went before.
    deposits: list = field(default_factory=list)
    shop_results: list = field(default_factory=list)

    def migrate(self):
        clerk = self.clerk
        clerk.follows("チェックリストを開く", "契約をアップロード")
        clerk.uploads(r.contracts_file())
        clerk.opens("導入チェックリスト", "繰越残高を取り込む")
        clerk.uploads(r.balances_file())
        for customer, _, yen in r.BALANCES:
            self.books.carry_over(customer, yen)
        clerk.opens("導入チェックリスト")
        debt, points = sum(yen for *_, yen in r.BALANCES if yen > 0), sum(r.POINTS.values())
        totals = clerk.figures("旧システムと照合する合計")
        assert list(totals.values()) == [50, 50, 40, 39, debt, 1500, points]
        clerk.follows("合計を照合する")
        for box in clerk.page.get_by_role("checkbox").all():
            box.check()
        clerk.submits()
        assert {state for *_, state in clerk.reads("旧システムと照合する合計")} == {"照合済み"}

    def send_the_points_carried_over(self):
        self.clerk.opens("ポイント連携データ", "ポイント連携データを作成")
        self.clerk.submits()
        rows = csv.DictReader(self.clerk.downloads("ファイルをダウンロード").decode("utf-8-sig").splitlines())
        sent = {row["nanaco"]: int(row["points"]) for row in rows}
        assert sent == {f"76{each.number:014}": points for each, points in r.POINTS.items()}

    def bill_for_the_first_time(self):
        clerk, readings = self.clerk, [(each, each.kwh(2)) for each in r.CUSTOMERS]
        clerk.opens("導入チェックリスト", "使用量データをアップロード")
        clerk.uploads(r.usage_file(readings, 2))
        clerk.opens("導入チェックリスト", "試算する")
        clerk.submits(bill_month="2026-02")
        clerk.sees(f"{sum(r.price(each, 2, kwh)['billed'] for each, kwh in readings):,}")
        clerk.opens("導入チェックリスト", "請求処理を開始する")
        self._run(2, readings)
        clerk.opens("導入チェックリスト")
        assert {state for state, *_ in clerk.reads("初回請求までの手順")} == {"完了"}

    def bill(self, month):
        readings = [(each, each.kwh(month)) for each in r.CUSTOMERS if each != r.DEFAULTER or month < 4]
        self._upload_usage(r.usage_file(readings, month))
        self.clerk.opens("請求処理", "請求処理を開始する")
        self._run(month, readings)

    def _upload_usage(self, file):
        self.clerk.opens("ファイル取込", "使用量データをアップロード")
        self.clerk.uploads(file)

    def _run(self, month, readings):
        self.clerk.submits(bill_month=f"2026-{month:02}")
        for customer, kwh in readings:
            self.books.bill(customer, r.price(customer, month, kwh))

    def enter_aprils_fuel_prices(self):
        self.clerk.follows("燃料価格を入力する")
        for fuel, yen in r.FUEL.items():
            self.clerk.page.fill(f"#id_{fuel}", yen)
        self.clerk.presses("保存")
        self.clerk.presses("確認して保存する")

    def _print(self):
        """Print what waits, and return the addressed sheets as (customer, text)."""
        self.clerk.opens("郵送物の印刷", "郵送待ちの書面を印刷する")
        self.clerk.submits()
        printed = pages(self.clerk.downloads("ファイルをダウンロード"))
        sheets = [text for text in printed if 'class="window"' in text]
        return [(each, text) for text in sheets for each in r.CUSTOMERS if each.name in text]

    def post_statements(self, month):
        sheets = [(customer, text) for customer, text in self._print() if customer != r.DEFAULTER]
        assert [customer for customer, _ in sheets] == r.AT_SHOPS
        for customer, text in sheets:
            captions = re.findall(r'"slip-digits">(.*?)<', text)
            self.slips[customer] = re.sub(r"\D", "", "".join(captions))
            assert int(self.slips[customer][37:43]) == customer.bill(month)

    def request_debits(self):
        """Ask for all that customers with a mandate owe."""
        self.clerk.opens("口座振替の依頼", "振替依頼を作成")
        self.clerk.submits()
        self.debit_request = self.clerk.downloads("ファイルをダウンロード")
        owed = self.books.owed
        assert self._debits() == {each: owed[each] for each in r.DEBITED if owed[each] > 0}

    def _debits(self):
        """The request's yen by customer, whom the bank knows by the former system's mandate number."""
        records = self.debit_request.splitlines()[1:-2]
        return {r.CUSTOMERS[int(record[91:111]) - 7001]: int(record[80:90]) for record in records}

    def import_debit_results(self, failing=None):
        debits = self._debits()
        codes = "".join("1" if customer == failing else "0" for customer in debits)
        self._upload_payments(bank.answer(self.debit_request, codes))
        for customer in debits.keys() - {failing}:
            self.books.settle(customer, paid=debits[customer])

    def request_the_failed_debit_again(self, on):
        self.clerk.follows("対応が必要な振替不能：1件")
        self.clerk.sees("資金不足")
        assert "振替" in mail_to(r.SHORT_OF_FUNDS)[-1].subject
        self.clerk.opens("口座振替の依頼", "振替依頼を作成")
        self.clerk.submits(debit_on=on)
        self.debit_request = self.clerk.downloads("ファイルをダウンロード")
        assert self._debits() == {r.SHORT_OF_FUNDS: r.SHORT_OF_FUNDS.bill(2)}

    def _upload_payments(self, file):
        self.clerk.opens("入金の取込", "入金データをアップロード")
        self.clerk.uploads(file)

    def import_transfers(self, paid_on, month):
        """Each pays the bill of `month`: under their kana, a firm's name with the number, or a relative's."""
        for customer in r.TRANSFERRING:
            name, fee = customer.kana, 440 if customer == r.DEDUCTS_THE_FEE else 0
            yen = customer.bill(month) - fee
            if customer == r.QUOTES_THE_NUMBER and month > 1:
                bodies = "".join(each.body for each in mail_to(customer))
                name = re.search(rf"2026{month:02}-\d{{6}}", bodies)[0] + " カ)ミホン"
            self.deposits.append([paid_on, yen, r.RELATIVE if customer == r.PAID_FOR else name])
            if customer == r.PAID_FOR and month == 1:
                self.books.hold(yen)
            else:
                self.books.settle(customer, paid=yen, bank_fee=fee)
        self._upload_payments(r.table("取引日,入金金額,振込依頼人名", self.deposits))

    def match_the_relatives_transfer(self):
        self.clerk.follows("未消込の入金（仮受金）：1件")
        self.clerk.presses(re.compile(f"消し込む.*{r.PAID_FOR.name}"))
        self.clerk.sees("未消込の入金（仮受金）はありません")
        self.books.hold(-r.PAID_FOR.bill(1))
        self.books.settle(r.PAID_FOR, paid=r.PAID_FOR.bill(1))

    def import_shop_reports(self, paid_on):
        """速報: the slips were paid at a till. Nothing is posted, but nobody is chased."""
        self.at_the_till = [(each, self.slips[each], paid_on) for each in r.AT_SHOPS]
        self.shop_results += [shops.result("01", barcode, day) for _, barcode, day in self.at_the_till]
        self._upload_payments(shops.results_file(*self.shop_results))

    def import_shop_payments(self):
        """確定. It comes after the month of the payment was closed, and so counts in the open one."""
        for customer, barcode, day in self.at_the_till:
            self.shop_results.append(shops.result("02", barcode, day))
            self.books.settle(customer, paid=int(barcode[37:43]))
        self._upload_payments(shops.results_file(*self.shop_results))

    def chase(self, step):
        self.clerk.follows("対応待ちの滞納：1", r.DEFAULTER.name, step)
        self.clerk.submits()

    def post_to_the_defaulter(self, words):
        sheets = self._print()
        assert {customer for customer, _ in sheets} == {r.DEFAULTER}
        assert words in sheets[-1][1]

    def bill_the_defaulters_last_days(self):
        self._upload_usage(r.usage_file([(r.DEFAULTER, 30)], 4, end="2026-03-16"))
        self.clerk.opens("請求処理", "未請求分をすべて請求する")
        self.clerk.submits()
        self.books.bill(r.DEFAULTER, r.price(r.DEFAULTER, 4, 30, share=Fraction(11, 31)))

    def write_off_the_oldest_debt(self):
        self.clerk.opens("滞納管理", r.DEFAULTER.name, "A-101", "償却")
        self.clerk.submits(reason="転居先不明")
        self.books.settle(r.DEFAULTER, bad_debt=r.OLDEST_DEBT)

    def correct_marchs_misreading(self):
        """The grid company revises a reading. The bill was paid, so the difference becomes credit."""
        customer, kwh = r.MISREAD, r.MISREAD.kwh(3) - 100
        self._upload_usage(r.usage_file([(customer, kwh)], 3))
        self.clerk.opens("訂正候補", "202603-", "この請求書を訂正する")
        old, new = r.price(customer, 3, customer.kwh(3)), r.price(customer, 3, kwh)
        self.clerk.sees(f"請求額は{old['billed']:,}円から{new['billed']:,}円になります")
        self.clerk.submits(reason="検針値の訂正")
        self.books.cancel(customer, old)
        self.books.bill(customer, new)

    def close(self, month):
        clerk = self.clerk
        clerk.follows(f"2026年{month}月の月次締めが済んでいません", "月を締める")
        clerk.submits()
        clerk.sees(f"2026年{month}月まで締めました")
        self._compare_the_report()
        self._compare_the_journal()
        self.books.turn_the_page()
        clerk.opens("記録の照合", "記録を照合する")
        clerk.submits()
        clerk.sees("すべて一致しています")

    def _compare_the_report(self):
        clerk, moved = self.clerk, self.books.month
        expected = {
            "月初残高": moved["opening"],
            "＋ 請求額": moved["billed"],
            "－ 入金額": moved["paid"],
            "＋ 返金額": 0,
            "－ 償却額": moved["bank_fee"] + moved["bad_debt"],
            "月末残高": self.books.owed.total(),
        }
        assert clerk.figures("売掛金の増減") == expected
        clerk.sees(f"（仮受金）が月末時点で{self.books.unmatched:,}円")
        _, _, kwh, _, tax, levy, *_ = clerk.reads("料金プラン別")[-1]
        assert [kwh, tax, levy] == [f"{moved[name]:,}" for name in ("kwh", "tax", "levy")]

    def _compare_the_journal(self):
        moved, debited, tax = self.books.month, Counter(), 0
        for row in csv.reader(self.clerk.downloads("仕訳CSV（弥生会計）").decode("cp932").splitlines()):
            debited[row[4]] += int(row[8])
            debited[row[10]] -= int(row[14])
            tax += int(row[15] or 0) * (row[10] == "売上高") - int(row[9] or 0) * (row[4] == "売上高")
        assert tax == moved["tax"]
        assert debited == Counter(
            売掛金=self.books.owed.total() - moved["opening"],
            売上高=-moved["billed"],
            普通預金=moved["paid"] + moved["held"],
            仮受金=-moved["held"],
            支払手数料=moved["bank_fee"],
            貸倒損失=moved["bad_debt"],
        )

    def count_the_mail(self):
        """Three statements each, and besides them: a failed debit, a correction, and one reminder.

        That went while the relative's transfer waited in the holding account.
        """
        sent = {each: len(mail_to(each)) for each in [*r.DEBITED, *r.TRANSFERRING]}
        assert sent == dict.fromkeys(sent, 3) | {r.SHORT_OF_FUNDS: 4, r.MISREAD: 4, r.PAID_FOR: 4}

    def compare_each_customers_balance(self):
        self.clerk.opens("月次締め", "売掛金の年齢表")
        _, *rows = csv.reader(self.clerk.downloads("お客さま別のCSVを出力").decode().splitlines())
        owed = {f"C{each.number}": yen for each, yen in self.books.owed.items() if yen}
        assert {code: int(balance) for code, *_, balance in rows} == owed
