from billing.invoicing.models.charges import OneOffCharge
from billing.invoicing.models.holds import Hold
from billing.invoicing.models.invoices import Invoice, InvoiceCounter
from billing.invoicing.models.issuer import Issuer
from billing.invoicing.models.runs import BillRun, RunChunk

__all__ = ["BillRun", "Hold", "Invoice", "InvoiceCounter", "Issuer", "OneOffCharge", "RunChunk"]
