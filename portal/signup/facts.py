"""An application in words, for its sender and for staff."""

from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from billing.contracts.banks.lookup import masked_account
from billing.contracts.models import Contract
from billing.signup.models import Application
from common.formats import long_date, masked, supply_point
from tariffs.terms.size import UNIT_SYMBOLS
from tariffs.wording.words import size_name


def facts_of(application: Application) -> list[tuple[str, str]]:
    """What was applied for, with card and account numbers masked."""
    point, day = application.supply_point, application.wished_on
    letters = "" if application.customer else f"〒{application.postcode} {application.address}"
    by_debit, by_transfer = (
        pgettext("payment method", "Direct debit"),
        _("By transfer, when each bill arrives"),
    )
    facts = [
        (_("Kind of application"), application.get_kind_display()),
        (pgettext("sign-up", "Plan"), str(application.plan)),
        (size_name(UNIT_SYMBOLS.get(application.size_unit, "")), application.size_text),
        (_("First day of use"), long_date(day) if day else ""),
        (pgettext("portal", "Place of use"), application.site_address),
        (pgettext("portal", "Supply point number"), point and supply_point(point)),
        (_("Your present retailer"), application.old_retailer),
        (_("Your customer number with them"), application.old_customer_number),
        (_("Contract holder"), application.name),
        (_("Its reading, in kana"), application.name_kana),
        (_("Your phone number"), application.phone),
        (_("Your e-mail address"), application.email),
        (_("Address for letters"), letters),
        (_("Way of paying"), by_debit if application.pays_by_debit else by_transfer),
        (_("Your bank account"), application.account and masked_account(Contract(**application.account))),
        (_("nanaco number"), masked("nanaco", application.nanaco)),
        (_("Member number"), masked("nanaco", application.member_number)),
        (_("Bills and papers"), application.get_delivery_display()),
    ]
    return [(label, value) for label, value in facts if value]
