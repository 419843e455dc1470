"""Makes format_1.tar.xz and format_1.json. It runs only on the release that wrote format 1.

In a checkout of 1c852cd, with an empty DATA_DIR: `python manage.py init`, then
`python manage.py shell < make_format_1.py`. Every name and figure is a sample.
"""

import json
import tarfile
from pathlib import Path
from tempfile import mkdtemp

from billing.invoicing.answers import invoice_answer
from billing.invoicing.corrections import rebill
from billing.invoicing.leftovers import bill_leftovers
from billing.statements.pdfs import statement_pdf
from django.conf import settings
from django.db import connection
from django.utils import timezone

from billing.invoicing.models import Invoice
from billing.receivables import payments, points
from tests import factories as f
from tests.receivables import bank, money


def first_bill(code, **fields):
    customer = f.make_customer(code=code, email=f"{code}@example.com")
    return f.make_invoice(code=code, customer=customer, **fields)


f.make_issuer()
money.set_consignor()

# Paid, with its points sent and its PDF stored. The second payment bounced after its points were sent.
plain, bounced = first_bill("plain"), first_bill("bounced")
money.pay(plain)
payment = money.pay(bounced)
points.make_batch(now=timezone.now())
payments.reverse_payment(payment=payment, reason="見本", today=f.day("2026-03-20"))
statement_pdf(plain)

# All but 880 yen on time. The interest, on the whole base, is billed for one and waiting for the other.
for code in ("fee-billed", "fee-waiting"):
    invoice = first_bill(code)
    money.pay(invoice, 6088)
    money.pay(invoice, 880, "2026-05-04")
    if code == "fee-billed":
        money.bill_march(invoice.contract)

# One transfer for two months, recorded on the later.
march = money.bill_march(first_bill("two-months").contract)
money.pay(march, 6968 + 7018, "2026-04-02")

# Credit that March used, then taken away.
invoice = first_bill("negative")
payment = money.pay(invoice, 6968 + 7018)
money.bill_march(invoice.contract)
payments.reverse_payment(payment=payment, reason="見本", today=f.day("2026-04-05"))
rebill(invoice=invoice, reason="見本", today=f.day("2026-04-06"), even_if_same=True)

# Credit applied late, which drew no interest, and credit refunded beside an open invoice.
for code in ("applied", "refunded"):
    invoice = first_bill(code)
    money.pay(money.bill_march(invoice.contract), 7018 + 6968, "2026-04-11")
    if code == "applied":
        payments.apply_credit(invoice=invoice, today=f.day("2026-04-12"))
    else:
        day = f.day("2026-04-12")
        payments.refund(customer=invoice.customer, amount=6968, refunded_on=day, today=day)

# A reissue that moved the due date, and a correction of a paid invoice.
rebill(invoice=first_bill("renamed"), reason="見本", today=f.day("2026-05-01"), even_if_same=True)
invoice = first_bill("corrected")
money.pay(invoice)
money.correct(invoice, 200)

# Taxable credits beyond the charge, on a period's invoice and after a final bill.
invoice = first_bill("big-credit")
invoice.contract.one_offs.create(label="見本の値引き", amount=-9000)
money.bill_march(invoice.contract)
invoice = first_bill("final-credit", end="2026-02-10")
money.pay(invoice)
invoice.contract.one_offs.create(label="見本の値引き", amount=-4300)
bill_leftovers(today=f.day("2026-04-13"))

# Debits: one collected late by our own date, one with no mandate, and one that awaits its result.
first_bill("debit-late", **money.ACCOUNT)
first_bill("no-mandate", **money.ACCOUNT)
bank.load(Path(mkdtemp()), bank.answer(bank.ask("2026-04-06"), "04"), on="2026-04-13")
first_bill("debit-open", **money.ACCOUNT)
request = bank.ask("2026-04-20")

# March was never billed.
invoice = first_bill("skipped")
f.add_fuel_prices("2026-04")
f.add_total(invoice.contract, 260, "2026-02-10", "2026-03-10")
f.add_total(invoice.contract, 260, "2026-03-10", "2026-04-10")
f.run_bills("2026-04")

high = f.make_contract("milife-hv-business", code="high-voltage", rates=f.HV_RATES)
f.add_total(high, 40000, peak_kw=180, power_factor=98)
f.run_bills(today="2026-02-12")
money.pay(f.invoice_of(high), on="2026-03-17")

with connection.cursor() as cursor:
    cursor.execute("PRAGMA journal_mode=DELETE")
    cursor.execute("VACUUM")
(settings.DATA_DIR / "debit-request.txt").write_bytes(request)
with tarfile.open("format_1.tar.xz", "w:xz") as archive:
    for name in ("meisai.sqlite3", "files", "debit-request.txt"):
        archive.add(settings.DATA_DIR / name, name)

documents = [
    {name: getattr(invoice, name) for name in ("heading_json", "request_json", "bill_json")}
    | {"answer": invoice_answer(invoice)}
    for invoice in Invoice.objects.order_by("pk")
]
lines = ",\n".join(json.dumps(each, ensure_ascii=False) for each in documents)
Path("format_1.json").write_text(f"[\n{lines}\n]\n")
