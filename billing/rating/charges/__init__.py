"""The kinds of line that a bill can have, in the order in which they are priced."""

from billing.rating.charges.adjustments import AdjustmentCharge, GovernmentDiscount, ProcurementCharge
from billing.rating.charges.base import Charge
from billing.rating.charges.basic import BasicCharge, BlockCharge, ExcessCharge
from billing.rating.charges.energy import EnergyCharge
from billing.rating.charges.fuel import FuelCharge, IslandCharge
from billing.rating.charges.low_use import MinimumCharge, SavingDiscountCharge
from billing.rating.charges.market import MarketCharge
from billing.rating.charges.options import CarbonNeutralCharge, MonthlyOptionCharge, OptionCharge

CHARGES: dict[str, Charge] = {
    charge.kind: charge
    for charge in (
        BasicCharge(),
        BlockCharge(),
        ExcessCharge(),
        EnergyCharge(),
        MarketCharge(),
        SavingDiscountCharge(),
        OptionCharge(),
        FuelCharge(),
        IslandCharge(),
        ProcurementCharge(),
        AdjustmentCharge(),
        CarbonNeutralCharge(),
        GovernmentDiscount(),
        MinimumCharge(),
        MonthlyOptionCharge(),
    )
}
