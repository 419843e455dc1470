"""What the site's frame needs on every page. Tags, so that the admin's pages do not pay for them."""

from django import template

from billing.invoicing.models import Issuer
from tariffs.samples import is_demo_database

register = template.Library()


@register.simple_tag
def site_issuer() -> Issuer | None:
    return Issuer.objects.first()


@register.simple_tag
def is_demo() -> bool:
    return is_demo_database()
