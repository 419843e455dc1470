"""What a customer's statements are called once they are saved."""

import re

from django.utils.translation import pgettext

from billing.invoicing.models import Invoice
from common.months import format_month

# Even at four bytes a character, a name stays within the 255 that file systems allow.
LONGEST_SITE = 40


def statement_name(invoice: Invoice) -> str:
    """Name a PDF by site, bill month and number, which makes it unique, and mark one that is not in force.

    Only letters, digits and hyphens of the site's name are kept, so it never names a path or a device.
    """
    site = re.sub(r"[^\w-]+", "_", invoice.contract.site_name)[:LONGEST_SITE].strip("_-")
    marks = {
        Invoice.Status.CANCELLED.value: pgettext("file name", "cancelled"),
        Invoice.Status.CANCELLATION.value: pgettext("file name", "cancellation"),
    }
    parts = (site, format_month(invoice.bill_month), invoice.number, marks.get(invoice.status))
    return "_".join(filter(None, parts)) + ".pdf"
