"""A pretend collection agent, which reports what was paid at shops."""

from django.utils import timezone

from billing.receivables.models import CollectionAgent, PaymentImport
from billing.receivables.slips.issuing import slips_for
from tests.support.factories import day

HEADING = "種別,収納日,収納時刻,バーコード情報,金額,コンビニ名,コンビニ店舗コード,振込日"


def set_agent(name="見本収納サービス"):
    codes = {"company_code": "900000", "client_code": "00123"}
    CollectionAgent.objects.update_or_create(defaults={"name": name, **codes})


def slip_of(invoice, on="2026-02-13"):
    """The slip that would be printed on that day, or None."""
    form = slips_for(invoice_ids=[invoice.pk], today=day(on)).get(invoice.pk)
    return form and form.slip


def result(kind, barcode, on="20260301", time="0915", amount=None):
    return f'{kind},{on},{time},EAN{barcode},{amount or int(barcode[37:43])},"見本マート",001,20260325'


def results_file(*rows):
    return "\r\n".join([HEADING, *rows]).encode("cp932")


def add_slip_records(invoice, name):
    """A row for each page of slips."""
    set_agent(name[:30])
    slip = slip_of(invoice)
    counts = dict.fromkeys(["payments", "yen", "failed_debits", "already_recorded"], 0)
    source = PaymentImport.objects.create(
        file_name=name, layout="agent", imported_at=timezone.now(), **counts
    )
    invoice.shop_results.create(
        reference=slip.barcode,
        slip_key=slip.barcode[:30],
        barcode=slip.barcode,
        kind="01",
        paired_with="03",
        paid_on=slip.issued_on,
        amount=slip.amount,
        shop=name,
        imported_in=source,
    )
