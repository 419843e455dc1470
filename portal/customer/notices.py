"""The notices and disclosures that a login may see."""

from dataclasses import dataclass
from datetime import date

from django.db.models import F, QuerySet

from billing.contracts.models import Contract, Customer
from billing.notices.audience import conditions_since, notices_for
from billing.notices.models import CustomerRequest, Notice
from portal.accounts.ownership import Visitor, contracts_of
from tariffs.models import CertificateDetail, Plan, PowerMix

# How many of a customer's requests a page lists.
MOST_REQUESTS = 20


@dataclass(frozen=True)
class Disclosures:
    """A plan's power mixes and certificates. Mixes are newest first, and the one with no year last."""

    mixes: list[PowerMix]
    certificates: list[CertificateDetail]

    @property
    def has_actual(self) -> bool:
        return any(mix.basis == PowerMix.Basis.ACTUAL for mix in self.mixes)


def notices_of(user: Visitor) -> QuerySet[Notice]:
    return notices_for(Customer.objects.filter(pk__in=contracts_of(user).values("customer")))


def latest_notices(user: Visitor, count: int = 3) -> list[Notice]:
    return list(notices_of(user)[:count])


def requests_of(user: Visitor) -> QuerySet[CustomerRequest]:
    requests = CustomerRequest.objects.filter(contract__in=contracts_of(user))
    return requests.select_related("contract", "plan").order_by("-pk")


def plans_of(user: Visitor) -> QuerySet[Plan]:
    """The login's plans, past ones too, since a year's actual figures come out after it has ended."""
    return Plan.objects.filter(conditions__contract__in=contracts_of(user)).distinct()


def contracts_concerned(user: Visitor, notice: Notice, today: date) -> QuerySet[Contract]:
    """The login's contracts that are, or will be, on one of the notice's plans."""
    rows = conditions_since(today).filter(plan__in=notice.plans.all(), contract__in=contracts_of(user))
    return contracts_of(user).filter(pk__in=rows.values("contract"))


def disclosures_of(plan: Plan) -> Disclosures:
    mixes = plan.power_mixes.order_by(F("fiscal_year").desc(nulls_last=True), "basis")
    return Disclosures(list(mixes), list(plan.certificates.all()))
