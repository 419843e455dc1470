"""The one record of who sends the invoices."""

from functools import partial
from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _

from billing.contracts.values import parse_line, spelling
from billing.invoicing.models import Issuer
from portal.staff.base import StaffAdmin
from portal.staff.components import Alert, Panel, admin_url


@admin.register(Issuer)
class IssuerAdmin(StaffAdmin):
    parsers = {
        "name": partial(parse_line, max_length=100),
        "registration_number": lambda text: spelling(text).upper(),
    }

    def has_add_permission(self, request: HttpRequest) -> bool:
        return super().has_add_permission(request) and not Issuer.objects.exists()

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        if not self.has_view_permission(request):
            raise PermissionDenied
        if issuer := Issuer.objects.first():
            return redirect(admin_url(Issuer, "change", issuer.pk))
        if self.has_add_permission(request):
            return redirect(admin_url(Issuer, "add"))
        return super().changelist_view(request, extra_context)

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        return [Alert(_("A change applies to bills issued from now on. Issued invoices stay as they are."))]
