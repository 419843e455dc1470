"""Django finds the back office here. Importing an area registers its pages."""

from portal.staff import (  # noqa: F401
    agreements,
    contracts,
    customers,
    delivery,
    indices,
    invoices,
    issuer,
    metering,
    notices,
    one_offs,
    points,
    reading_dates,
    requests,
    runs,
    tariffs,
    users,
)
