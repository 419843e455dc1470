"""Sample texts for the statutory papers."""

from billing.invoicing.models import Issuer
from portal.demo.papers import add_texts
from tests.support.factories import make_issuer


def fill_texts():
    """Fill in all that papers need. An issuer that exists keeps what it has."""
    issuer = Issuer.objects.first() or make_issuer()
    issuer.address, issuer.phone = issuer.address or "見本県見本市9-9-9", issuer.phone or "0120-000-000"
    issuer.save()
    return add_texts()
