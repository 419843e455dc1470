"""Who an invoice is from and to, and what it is about, as they stood on the day of issue."""

from dataclasses import dataclass
from typing import Literal

from billing.metering.estimates.workings import AgreedUsage

UsageSource = Literal["half_hours", "total", "agreed", "none"]


@dataclass(frozen=True, slots=True)
class IssuerDetails:
    name: str
    registration_number: str
    address: str = ""
    phone: str = ""
    email: str = ""
    payment_instructions: str = ""


@dataclass(slots=True)
class InvoiceHeader:
    """Without an `issuer` the invoice is a sample. Card and account numbers keep only their last digits."""

    issuer: IssuerDetails | None
    customer_id: str
    name: str
    address: str
    is_company: bool
    contract_id: str
    supply_point: str
    site_address: str
    usage_source: UsageSource
    is_final: bool = False
    # Yen of the amount due that the customer's credit, or payments on a corrected invoice, already cover.
    prepaid: int = 0
    # Yen that were written off as bad debt on the invoice that this one corrects, and are not asked for.
    written_off: int = 0
    nanaco_ending: str = ""
    debit_account_ending: str = ""
    reserve: str = ""
    main_contract_id: str = ""
    certificate: str = ""
    certificate_origin: str = ""
    agreed_usage: AgreedUsage | None = None
