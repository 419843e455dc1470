"""Django finds the back office here. Importing an area registers its pages."""

from portal.staff import (  # noqa: F401
    contracts,
    customers,
    delivery,
    indices,
    invoices,
    issuer,
    metering,
    points,
    runs,
    tariffs,
    users,
)
