"""Copying a version, and previewing, approving, publishing and discarding a draft."""

from functools import partial
from typing import Any, cast

from django import forms
from django.conf import settings
from django.contrib.auth.models import User
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.previews.publishing import publish_draft
from billing.previews.tasks import start_preview
from billing.previews.trials import plan_preview
from common.background import in_background
from common.months import add_months
from portal.staff.core.action_page import ActionPage
from portal.staff.core.components import Panel, admin_url
from portal.staff.core.forms import styled
from portal.staff.tariffs.editor import panels
from tariffs import drafts
from tariffs.models import Plan, PlanVersion
from tariffs.plan_files.templates import sample_figures


class RevisionForm(forms.Form):
    revision = forms.IntegerField(widget=forms.HiddenInput)


class StartForm(RevisionForm):
    effective_from = forms.DateField(label=_("in force from"))


class PreviewForm(RevisionForm):
    plan = forms.ModelChoiceField(Plan.objects.all(), label=_("Try it on the contracts of"), empty_label=None)


class VersionPage(ActionPage):
    permission = "tariffs.change_planversion"

    @property
    def user(self) -> User:
        return cast(User, self.request.user)


class DraftPage(VersionPage):
    form_class: type[forms.BaseForm] = RevisionForm

    @classmethod
    def applies_to(cls, record: PlanVersion) -> bool:
        return record.published_at is None

    def get_initial(self) -> dict[str, Any]:
        draft = self.record
        return {"revision": draft.revision, "effective_from": draft.effective_from, "plan": draft.plan_id}


class CopyVersion(VersionPage):
    slug = "copy"
    title = _("Copy to a draft")
    explanation = _("A published version never changes. To revise the plan, edit a copy and publish that.")
    draft: PlanVersion | None = None

    @classmethod
    def applies_to(cls, record: PlanVersion) -> bool:
        return record.published_at is not None

    def perform(self, form: forms.Form) -> str:
        plan = self.record.plan
        latest = plan.versions.exclude(published_at=None).last()
        # Late enough, as a rule, for a month's notice.
        start = max(add_months(timezone.localdate(), 2), add_months(latest.effective_from, 1))
        self.draft = drafts.draft_version(
            plan=plan, terms=self.record.terms, effective_from=start, user=self.user, now=timezone.now()
        )
        return gettext("The version is copied to a draft.")

    def get_success_url(self) -> str:
        return admin_url(self.draft, "edit", self.draft.pk) if self.draft else super().get_success_url()


class PreviewDraft(DraftPage):
    slug = "preview"
    title = _("Preview the effect")
    explanation = _(
        "The last billed month's usage is priced on the latest published version and on this draft."
        " No invoice changes."
    )
    form_class = PreviewForm

    def perform(self, form: PreviewForm) -> str:
        preview = plan_preview(version=self.record, **form.cleaned_data)
        in_background(partial(start_preview, preview))
        return gettext("The preview has been started.")


class ApproveDraft(DraftPage):
    slug = "approve"
    title = _("Approve the draft")
    explanation = _("Approval covers these terms and their start date. Any later edit voids it.")

    @classmethod
    def applies_to(cls, record: PlanVersion) -> bool:
        return (
            settings.TARIFF_SECOND_APPROVAL and super().applies_to(record) and not drafts.approval_of(record)
        )

    def preview(self) -> list[Panel]:
        return panels.review_panels(self.request, self.record)

    def perform(self, form: RevisionForm) -> str:
        drafts.approve_draft(version=self.record, user=self.user, now=timezone.now(), **form.cleaned_data)
        return gettext("The draft is approved.")


class PublishDraft(DraftPage):
    slug = "publish"
    title = _("Publish the version")
    explanation = _(
        "From its start date, bills follow this version, and it can never be edited."
        " A revision is announced to the plan's customers."
    )
    form_class = StartForm

    def get_form(self, form_class: Any = None) -> forms.BaseForm:
        form = super().get_form(form_class)
        if sample_figures(self.record):
            label = _("The figures that match a template's samples are our real ones")
            form.fields["samples_are_real"] = styled(forms.BooleanField(label=label))
        return form

    def preview(self) -> list[Panel]:
        return [*panels.readiness(self.record), *panels.difference_panels(self.record)]

    def perform(self, form: StartForm) -> str:
        form.cleaned_data.pop("samples_are_real", None)
        notice = publish_draft(
            version=self.record,
            user=self.user,
            today=timezone.localdate(),
            now=timezone.now(),
            **form.cleaned_data,
        )
        outcome = (
            gettext("Published, in force from {day}. The plan's customers are being notified.")
            if notice
            else gettext("Published, in force from {day}.")
        )
        return outcome.format(day=date_format(form.cleaned_data["effective_from"]))


class DiscardDraft(DraftPage):
    slug = "discard"
    title = _("Discard the draft")
    explanation = _(
        "The draft, its history and its preview are deleted. Published versions stay as they are."
    )
    discarded = False

    def preview(self) -> list[Panel]:
        return panels.difference_panels(self.record)

    def perform(self, form: RevisionForm) -> str:
        drafts.discard_draft(version=self.record, **form.cleaned_data)
        self.discarded = True
        return gettext("The draft is discarded.")

    def get_success_url(self) -> str:
        return admin_url(Plan, "change", self.record.plan_id) if self.discarded else super().get_success_url()
