"""The one record of who sends the invoices."""

from functools import partial
from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from billing.contracts.parsers import parse_line, spelling
from billing.invoicing.models import Issuer
from portal.staff.core.base import SingletonAdmin
from portal.staff.core.components import Alert, Panel


@admin.register(Issuer)
class IssuerAdmin(SingletonAdmin):
    parsers = {
        "name": partial(parse_line, max_length=100),
        "registration_number": lambda text: spelling(text).upper(),
    }

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        return [Alert(_("A change applies to bills issued from now on. Issued invoices stay as they are."))]
