"""Stored plans, indices and disclosures."""

from tariffs.models.disclosures import CertificateDetail, PowerMix
from tariffs.models.indices import (
    AdjustmentUnit,
    FuelPrices,
    GovernmentDiscount,
    Levy,
    ProcurementUnit,
    PublishedFuelUnit,
    TaxRate,
)
from tariffs.models.plans import Plan, PlanVersion, ShippedRecord, VersionEvent
from tariffs.models.spot import SpotDay

__all__ = [
    "AdjustmentUnit",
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
    "SpotDay",
    "TaxRate",
    "VersionEvent",
]
