"""The JSON in which an invoice keeps its heading, inputs and result.

Stored invoices must always open, so a new field in these classes needs a default, and none is renamed.
"""

from pydantic import TypeAdapter

from billing.invoicing.heading import Heading
from billing.rating.inputs import Request
from billing.rating.results import Bill

HEADING = TypeAdapter(Heading)
REQUEST = TypeAdapter(Request)
BILL = TypeAdapter(Bill)
