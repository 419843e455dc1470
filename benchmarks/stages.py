"""The stages of a month. Each prepares its input, times Meisai's work on it, and checks the outcome.

Run: python -m benchmarks.stages STAGE BILL_MONTH    (prints its timings as JSON)
"""

import json
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from functools import cache
from pathlib import Path

import django

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")
django.setup()

from django.conf import settings
from django.db import connection
from django.db.models import Sum
from django.utils import timezone
from tqdm import tqdm

from benchmarks import population, usage_import
from benchmarks.copies import ORIGINALS
from benchmarks.month import Timing, peak_megabytes
from benchmarks.population import READING_DAYS, debit_day, last_reading, noon, written
from billing.accounting.report import month_report
from billing.contracts.models import Contract
from billing.invoicing.models import BillRun, Invoice
from billing.rating.bands import days_between
from billing.receivables.debits.requests import request_debits, request_file
from billing.receivables.importing import import_payments
from billing.receivables.models import DebitRequest, Receivable
from billing.receivables.points import make_batch, points_csv
from billing.statements.models import Mail, Statement
from billing.workflows import tasks
from billing.workflows.bill_runs import runs
from billing.workflows.usage_import import import_usage
from billing.workflows.verify.checks import invoice_faults, overall_faults
from common.months import add_months, parse_month
from tests.support.bank import answer

STATEMENTS_SAMPLED, CONTRACTS_VERIFIED = 20, 2800
FAILING_ONE_IN = 50
timings: dict[str, Timing] = {}


@contextmanager
def timed(name: str, count: int, *, sample: int = 0) -> Iterator[None]:
    """Time work on `count` things, or on a sample of them, which is scaled up."""
    Path("/proc/self/clear_refs").write_text("5")  # Forget the peak memory of preparing its input.
    began = time.perf_counter()
    yield
    seconds = (time.perf_counter() - began) * count / (sample or count)
    timings[name] = Timing(count, seconds, peak_megabytes(os.getpid()), sample < count and sample > 0)


def check(what: str, found: object, expected: object) -> None:
    if found != expected:
        raise SystemExit(f"{what}: expected {expected}, but found {found}")


def grid_import(month: date) -> None:
    @cache
    def days_of(original: int) -> str:
        days = days_between(*population.period_of(original, month))
        rows = population.usage_of(original, month).reshape(len(days), -1).tolist()
        return "".join(map(usage_import.grid_day, days, map(usage_import.in_kwh, rows)))

    serials = range(Contract.objects.count())
    points = ((population.point_number(n), days_of(n % ORIGINALS)) for n in serials)
    path = usage_import.written(Path(settings.DATA_DIR, "usage.xml"), usage_import.grid_message(points))
    days_of.cache_clear()
    population.save_power_factors(serials, month)
    values = len(serials) * (month - add_months(month, -1)).days * 48
    with timed("Grid import", len(serials)), tqdm(total=values, leave=False, disable=None) as bar:
        summary = import_usage(path=path, on_read=bar.update)
    check("Values added, and invoices touched", (summary.added, summary.invoice_ids), (values, []))
    with timed("expat alone", len(serials)):
        usage_import.read_xml(path)
    path.unlink()


def _run(name: str, bill_month: date | None, today: date, due: int) -> None:
    with timed(name, due):
        run = runs.plan_run(
            bill_month=bill_month, today=today, now=timezone.now(), origin=BillRun.Origin.COMMAND, send=False
        )
        with tqdm(total=runs.summarise(run).to_check, leave=False, disable=None) as bar:
            list(tasks.start_run(run))
            while (summary := runs.summarise(run)).checked < summary.to_check:
                bar.update(summary.checked - bar.n)
                time.sleep(0.05)
    check("Issued and held", (summary.issued, summary.held), (due, 0))


def issuing(month: date) -> None:
    name = "Issuing month 1" if month == population.FIRST_MONTH else "Issuing month 13"
    _run(name, month, last_reading(month), Contract.objects.count())


def copy(month: date) -> None:
    """COPY out the usage rows of the month's periods, and its invoices into a table with the same indexes."""
    invoices = f"SELECT * FROM invoicing_invoice WHERE bill_month = '{month}'"
    usage = f"SELECT * FROM metering_usagemonth WHERE month >= '{add_months(month, -1)}'"
    with connection.cursor() as cursor, tempfile.TemporaryFile() as file:
        with cursor.copy(f"COPY ({invoices}) TO STDOUT (FORMAT binary)") as rows:
            file.writelines(rows)
        file.seek(0)
        cursor.execute("CREATE TABLE baseline (LIKE invoicing_invoice INCLUDING ALL)")
        with timed("COPY", Contract.objects.count()):
            with cursor.copy(f"COPY ({usage}) TO STDOUT (FORMAT binary)") as rows:
                for _ in rows:
                    pass
            with cursor.copy("COPY baseline FROM STDIN (FORMAT binary)") as rows:
                while block := file.read(1 << 20):
                    rows.write(block)
        cursor.execute("DROP TABLE baseline")


def statements(month: date) -> None:
    """Render a sample from across the plans, with the fonts already loaded, and mail it to files."""
    # WeasyPrint would add to the memory of every other stage.
    from weasyprint import HTML

    from billing.statements.mail.sending import send_mails
    from billing.statements.pdf.document import statement_html
    from billing.statements.pdf.typesetting import load_styles, typeset
    from billing.statements.preparing import prepare_statements

    invoices = Invoice.objects.filter(bill_month=month)
    count = invoices.count()
    sample = list(invoices.filter(contract__in=range(1, ORIGINALS, ORIGINALS // STATEMENTS_SAMPLED)))
    chosen = Statement.objects.filter(invoice__in=sample)
    chosen.update(released=True)
    typeset(statement_html(sample[0]))
    with timed("PDFs", count, sample=len(sample)):
        mail_ids = prepare_statements(statement_ids=[each.pk for each in chosen], clock=timezone.now)
    with timed("Mail", count, sample=len(sample)):
        send_mails(mail_ids=mail_ids, clock=timezone.now)
    check("Mailed", chosen.filter(mail__status=Mail.Status.SENT).count(), len(sample))
    with timed("plain WeasyPrint", count, sample=len(sample)):
        for invoice in sample:
            stylesheet, fonts = load_styles()
            HTML(string=statement_html(invoice)).write_pdf(stylesheets=[stylesheet], font_config=fonts)


def _open_invoices(month: date) -> int:
    return Receivable.objects.unpaid().filter(invoice__bill_month=month).count()


def payment_list(month: date) -> None:
    path, count = written(population.payment_list(month)), Contract.objects.filter(account_number="").count()
    with timed("Payments from a list", count):
        import_payments(path=path, now=noon(last_reading(month)))
    check("Invoices left open", _open_invoices(month), Contract.objects.count() - count)


def debit_request(month: date) -> None:
    count, day, now = _open_invoices(month), debit_day(month), noon(last_reading(month))
    with timed("Debit request", count):
        content = request_file(request_debits(now=now, bill_month=month, debit_on=day))
    check("Debits in the file", content.count(b"\r\n2"), count)


def debit_results(month: date) -> None:
    request, count = DebitRequest.objects.latest("pk"), _open_invoices(month)
    codes = ("0" * (FAILING_ONE_IN - 1) + "1") * (count // FAILING_ONE_IN)
    path = written(answer(request_file(request), codes))
    with timed("Debit results", count):
        import_payments(path=path, now=noon(request.debit_on + timedelta(1)))
    check("Invoices left open", _open_invoices(month), count // FAILING_ONE_IN)


def points(month: date) -> None:
    earning = Invoice.objects.filter(bill_month=month, receivable__outstanding=0, points__gt=0)
    with timed("Points", earning.count()):
        _, *lines = points_csv(make_batch(now=timezone.now(), bill_month=month).entries.all())
    check("Points", sum(int(line.split(",")[1]) for line in lines), earning.aggregate(n=Sum("points"))["n"])


def report(month: date) -> None:
    invoices = Invoice.objects.filter(bill_month=month)
    with timed("Report", invoices.count()):
        found = month_report(month)
        figures = found.as_json()
    billed = invoices.aggregate(yen=Sum("amount_due"))["yen"]
    check("Billed, and disagreements", (figures["billed"], list(found.disagreements())), (billed, []))
    with timed("parsing the invoices' JSON", invoices.count()):
        for request, bill in invoices.values_list("request_json", "bill_json").iterator():
            json.loads(request), json.loads(bill)


def daily_run(month: date) -> None:
    """The run of the next month's first day."""
    following, due = add_months(month, 1), range(0, Contract.objects.count(), READING_DAYS)
    population.save_usage(due, following)
    population.save_power_factors(due, following)
    _run("Daily run", None, following, len(due))


def verify(month: date) -> None:
    """Check the records as a whole, and every invoice and account of the last contracts, which are copies."""
    sample = Invoice.objects.filter(contract__gt=Contract.objects.count() - CONTRACTS_VERIFIED)
    count, sampled = Invoice.objects.count(), sample.count()
    with (
        timed("verify: invoices", count, sample=sampled),
        tqdm(total=sampled, leave=False, disable=None) as bar,
    ):
        faults = list(invoice_faults(sample, on_invoice=bar.update))
    with timed("verify: the whole", count):
        faults += overall_faults()
    check("Faults", faults[:5], [])


if __name__ == "__main__":
    globals()[sys.argv[1]](parse_month(sys.argv[2]))
    print(json.dumps(timings))
