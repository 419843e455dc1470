from billing.invoicing.models import Invoice
from billing.opening.balances import import_balances
from tests.support.factories import day

HEADINGS = "contract_id,reference,due_on,amount,points"


def carry_over(folder, *rows, headings=HEADINGS, on="2026-02-01", **options):
    path = folder / "balances.csv"
    path.write_text("\n".join([headings, *rows, ""]))
    return import_balances(path=path, today=day(on), **options)


def balance(reference):
    return Invoice.objects.opening().get(reference=reference)
