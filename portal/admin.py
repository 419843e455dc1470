"""Django finds the back office here. Importing an area registers its pages."""

from portal.staff import (  # noqa: F401
    agreements,
    api_tokens,
    contracts,
    customers,
    debits,
    delivery,
    flags,
    indices,
    invoices,
    issuer,
    ledger,
    metering,
    notices,
    one_offs,
    payment_imports,
    points,
    reading_dates,
    receivables,
    requests,
    runs,
    tariffs,
    users,
    verifications,
)
from portal.staff.uploads import pages  # noqa: F401
