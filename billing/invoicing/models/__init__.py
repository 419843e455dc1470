"""Invoices, one-off charges, bill runs with their holds, and the results of checking invoices."""

from billing.invoicing.models.charges import OneOffCharge
from billing.invoicing.models.checks import Flag, Recheck, Verification
from billing.invoicing.models.invoices import Invoice, InvoiceCounter, Issuer, VoidedPeriod
from billing.invoicing.models.runs import BillRun, Hold, RunChunk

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
