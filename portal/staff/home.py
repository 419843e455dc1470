"""What the home page says needs attention."""

from collections.abc import Iterator
from typing import Any

from django.http import HttpRequest
from django.utils.translation import gettext as _

from billing.invoicing.models import Hold, Issuer
from portal.staff.base import may_view
from portal.staff.components import Alert, admin_url
from tariffs.samples import is_demo_database


def add_alerts(request: HttpRequest, context: dict[str, Any]) -> dict[str, Any]:
    return context | {"title": _("Home"), "panels": list(_alerts(request))}


def _alerts(request: HttpRequest) -> Iterator[Alert]:
    if is_demo_database():
        yield Alert(_("This is the demo. Its customers and some fuel prices are samples."))
    if may_view(request, Issuer) and not Issuer.objects.exists():
        text = _("Enter the issuer. Until then, no real invoice can be issued.")
        yield Alert(text, "warning", url=admin_url(Issuer, "changelist"))
    if may_view(request, Hold) and (count := Hold.objects.count()):
        text = _("Bills on hold: {count:,}").format(count=count)
        yield Alert(text, "warning", url=admin_url(Hold, "changelist"))
