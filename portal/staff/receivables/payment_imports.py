"""The files of payments that have been imported."""

from django.contrib import admin

from billing.receivables.models import PaymentImport
from billing.uploads.models import Upload
from portal.staff.core.base import ReadOnlyAdmin
from portal.staff.uploads.sending import OffersUpload


@admin.register(PaymentImport)
class PaymentImportAdmin(OffersUpload, ReadOnlyAdmin):
    upload_kind = Upload.Kind.PAYMENTS
    list_display = ["file_name", "layout", "payments", "yen", "failed_debits", "imported_at", "imported_by"]
    search_fields = ["file_name", "sha256"]
    facts = [*list_display, "already_recorded", "sha256"]
