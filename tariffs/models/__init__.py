"""Stored plans, indices and disclosures."""

from tariffs.models.disclosures import CertificateDetail, PowerMix
from tariffs.models.indices import (
    FuelPrices,
    GovernmentDiscount,
    Levy,
    ProcurementUnit,
    PublishedFuelUnit,
    TaxRate,
)
from tariffs.models.plans import Plan, PlanVersion, ShippedRecord, VersionEvent

__all__ = [
    "CertificateDetail",
    "FuelPrices",
    "GovernmentDiscount",
    "Levy",
    "Plan",
    "PlanVersion",
    "PowerMix",
    "ProcurementUnit",
    "PublishedFuelUnit",
    "ShippedRecord",
    "TaxRate",
    "VersionEvent",
]
