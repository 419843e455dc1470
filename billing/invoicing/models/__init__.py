from billing.invoicing.models.charges import OneOffCharge
from billing.invoicing.models.flags import Flag, Recheck
from billing.invoicing.models.holds import Hold
from billing.invoicing.models.invoices import Invoice, InvoiceCounter, VoidedPeriod
from billing.invoicing.models.issuer import Issuer
from billing.invoicing.models.runs import BillRun, RunChunk
from billing.invoicing.models.verifications import Verification

__all__ = [
    "BillRun",
    "Flag",
    "Hold",
    "Invoice",
    "InvoiceCounter",
    "Issuer",
    "OneOffCharge",
    "Recheck",
    "RunChunk",
    "Verification",
    "VoidedPeriod",
]
