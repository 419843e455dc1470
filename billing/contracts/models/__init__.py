"""Customers, supply points and contracts, with a contract's dated rows and its history."""

from billing.contracts.models.contracts import (
    BANK_FIELDS,
    CERTIFICATE_FIELDS,
    DETAIL_FIELDS,
    FORWARDING_FIELDS,
    OPTION_FIELDS,
    POST_FIELDS,
    PRICED_OPTIONS,
    SIZE_FIELDS,
    Conditions,
    Contract,
    EligibilityException,
    EquipmentChange,
    HeldOption,
    LevyRelief,
    SupplyPoint,
)
from billing.contracts.models.customers import (
    CUSTOMER_FIELDS,
    Customer,
    CustomerNote,
    FormerAddress,
    Invitation,
)
from billing.contracts.models.history import ContractEvent

__all__ = [
    "BANK_FIELDS",
    "CERTIFICATE_FIELDS",
    "CUSTOMER_FIELDS",
    "DETAIL_FIELDS",
    "FORWARDING_FIELDS",
    "OPTION_FIELDS",
    "POST_FIELDS",
    "PRICED_OPTIONS",
    "SIZE_FIELDS",
    "Conditions",
    "Contract",
    "ContractEvent",
    "Customer",
    "CustomerNote",
    "EligibilityException",
    "EquipmentChange",
    "FormerAddress",
    "HeldOption",
    "Invitation",
    "LevyRelief",
    "SupplyPoint",
]
