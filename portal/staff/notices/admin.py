"""Notices, and the disclosures that some of them announce."""

from datetime import date
from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.notices.announcing import Wording, send_notice
from billing.notices.audience import audience
from billing.notices.models import Notice
from common.text import localised
from portal.staff.core.base import StaffAdmin
from portal.staff.core.components import Alert, Facts, Panel, badge, facts_of
from portal.staff.notices.announcements import AnnounceDisclosure, Announcement, due_panels, text_panel
from tariffs.models import CertificateDetail, PowerMix
from tariffs.models.disclosures import SOURCES


def _notice_panels(notice: Notice) -> list[Panel]:
    customers = notice.recipients.all() if notice.sent_on else audience(notice, since=timezone.localdate())
    plans = _("All customers") if notice.to_everyone else "\n".join(map(str, notice.plans.all()))
    facts = [
        *facts_of(notice, ["kind", "sent_on", "effective_on", "respond_by"]),
        (_("plans concerned"), plans),
        (_("Customers addressed"), f"{customers.count():,}"),
    ]
    return [
        text_panel(Wording(str(notice), [localised(notice.body)])),
        Facts(_("Delivery of the notice"), facts),
    ]


class SendNotice(Announcement):
    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return record.sent_on is None

    def preview(self) -> list[Panel]:
        return _notice_panels(self.record)

    def announce(self, values: dict[str, Any], today: date) -> None:
        send_notice(notice=self.record, today=today)


class NoticeForm(forms.ModelForm):
    def clean(self) -> None:
        if bool(self.cleaned_data.get("to_everyone")) == bool(self.cleaned_data.get("plans")):
            self.add_error("plans", gettext("Choose either all customers or some plans."))


@admin.register(Notice)
class NoticeAdmin(StaffAdmin):
    form = NoticeForm
    action_pages = [SendNotice]
    list_display = ["__str__", "kind", "announced", "effective_on"]
    list_filter = ["kind"]
    search_fields = ["title_ja", "title_en"]
    fields = ["title_ja", "body_ja", "title_en", "body_en", "effective_on", "to_everyone", "plans"]
    autocomplete_fields = ["plans"]

    @admin.display(description=_("announced on"), ordering="sent_on")
    def announced(self, notice: Notice) -> str:
        return date_format(notice.sent_on) if notice.sent_on else badge(_("Not sent yet"), "warning")

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return super().has_change_permission(request, obj) and not (obj and obj.sent_on)

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return super().has_delete_permission(request, obj) and not (obj and obj.sent_on)

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> Any:
        return [] if obj and obj.sent_on else super().get_fieldsets(request, obj)

    def save_model(self, request: HttpRequest, obj: Notice, form: Any, change: bool) -> None:
        # A colleague may have sent it since this request read it.
        if change and Notice.objects.select_for_update().get(pk=obj.pk).sent_on:
            raise PermissionDenied
        super().save_model(request, obj, form, change)

    def list_panels(self, request: HttpRequest) -> list[Panel]:
        return [*due_panels()]

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        if record.sent_on:
            return _notice_panels(record)
        return [Alert(_("This is a draft. Customers see nothing until it is announced."))]


class DisclosureAdmin(StaffAdmin):
    action_pages = [AnnounceDisclosure]
    list_select_related = ["plan"]
    search_fields = ["plan__code", "plan__name_ja"]

    def list_panels(self, request: HttpRequest) -> list[Panel]:
        return [Alert(_("A plan's customers see these in the portal as soon as they are saved."))]


@admin.register(PowerMix)
class PowerMixAdmin(DisclosureAdmin):
    list_display = ["__str__", "fit", "renewable", "certified"]
    ordering = ["plan__code", "-fiscal_year", "basis"]
    fieldsets = [
        (None, {"fields": ["plan", ("fiscal_year", "basis")]}),
        (_("Shares (%), adding up to 100"), {"fields": [SOURCES[:3], SOURCES[3:6], SOURCES[6:]]}),
        (None, {"fields": ["certified", "note_ja", "note_en"]}),
    ]


@admin.register(CertificateDetail)
class CertificateDetailAdmin(DisclosureAdmin):
    list_display = ["plan", "kind", "generation", "first_month", "last_month"]
