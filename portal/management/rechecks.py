"""What a command says of the invoices that rest on an index that it changed."""

from collections.abc import Iterator

from django.db.models import QuerySet
from django.utils.translation import gettext

from billing.invoicing.models import Invoice

INVOICES_NAMED = 10


def affected_lines(invoices: QuerySet[Invoice]) -> Iterator[str]:
    if count := invoices.count():
        yield gettext(
            "Issued invoices that this affects: {count:,}. None is re-billed."
            " They are rechecked, and those that would change are flagged for correction."
        ).format(count=count)
        numbers = invoices.values_list("number", flat=True)[:INVOICES_NAMED]
        yield " ".join(numbers) + (" …" if count > INVOICES_NAMED else "")
