"""The two pages that hold the form for a plan's terms."""

from functools import cached_property, partial
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.months import add_months
from common.text import Text, localised
from common.values import parse_text
from portal.staff.core.components import admin_url
from portal.staff.core.forms import ParsedField
from portal.staff.tariffs.editor.layout import open_terms
from portal.staff.tariffs.editor.pages import DraftPage, StartForm, VersionPage
from portal.staff.tariffs.editor.sample import SampleForm, SampleResult
from portal.staff.tariffs.editor.tree import OpenBlock
from tariffs import drafts
from tariffs.models import Plan, PlanVersion
from tariffs.plan_files import FiledPlan
from tariffs.plan_files.templates import templates
from tariffs.terms import Terms

FAULTS_SHOWN = 4
_parse_name = partial(parse_text, max_length=100)


class TermsPage(VersionPage):
    """A page with the form for a plan's terms. `perform` finds the posted ones in `terms`."""

    template_name = "admin/tariff_editor/editor.html"
    terms: Terms

    def stored_terms(self) -> Terms | None:
        raise NotImplementedError

    @cached_property
    def editor(self) -> OpenBlock:
        return open_terms(self.stored_terms(), self.request.POST if self.request.method == "POST" else None)

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        form, self.terms = self.get_form(), self.editor.read()
        if "sample" in request.GET:
            return self._sample_bill()
        return self.form_valid(form) if form.is_valid() and self.terms else self.form_invalid(form)

    def _sample_bill(self) -> HttpResponse:
        """The sample bill for the posted terms, or their first faults. Nothing is saved."""
        form = self.terms and SampleForm(self.terms, self.request.POST, timezone.localdate())
        if form:
            result = form.result(self.record.plan.code if self.record else f"({gettext('Sample')})")
        else:
            result = SampleResult(list(dict.fromkeys(self.editor.faults()))[:FAULTS_SHOWN])
        return render(self.request, "admin/tariff_editor/sample.html", {"form": form, "result": result})


class EditDraft(TermsPage, DraftPage):
    slug = "edit"
    title = _("Edit the draft")
    explanation = _("Prices include consumption tax. No bill changes until the draft is published.")
    form_class = StartForm

    def stored_terms(self) -> Terms:
        return self.record.terms

    def perform(self, form: StartForm) -> str:
        changed = drafts.edit_draft(
            version=self.record, terms=self.terms, user=self.user, now=timezone.now(), **form.cleaned_data
        )
        return gettext("The draft is saved.") if changed else gettext("Nothing in the draft was changed.")


class NewPlanForm(forms.Form):
    name_ja = ParsedField(_parse_name, label=_("name in Japanese"))
    name_en = ParsedField(_parse_name, label=_("name in English"), required=False, empty_value="")
    code = forms.SlugField(
        label=_("plan code"),
        max_length=60,
        help_text=_("Letters, digits and hyphens. Files name the plan by it, so it cannot change later."),
    )
    effective_from = forms.DateField(label=_("in force from"))


class NewPlan(TermsPage):
    slug = "new"
    title = _("Create a plan")
    explanation = EditDraft.explanation
    permission = "tariffs.add_plan"
    per_record = False
    form_class = NewPlanForm
    draft: PlanVersion | None = None

    @property
    def sources(self) -> QuerySet[Plan]:
        return Plan.objects.filter(versions__published_at__isnull=False).distinct()

    @property
    def template_names(self) -> dict[str, str]:
        return {code: localised(plan.name) for code, plan in templates().items()}

    @property
    def template(self) -> FiledPlan | None:
        return templates().get(self.request.GET.get("template", ""))

    def stored_terms(self) -> Terms | None:
        if self.template:
            return self.template.terms
        published = PlanVersion.objects.exclude(published_at=None)
        source = published.filter(plan__code=self.request.GET.get("copy", "")).last()
        return source.terms if source else None

    def get_initial(self) -> dict[str, Any]:
        return {"effective_from": add_months(timezone.localdate(), 1)}

    def perform(self, form: NewPlanForm) -> str:
        typed = form.cleaned_data
        self.draft = drafts.draft_plan(
            code=typed["code"],
            name=Text(typed["name_ja"], typed["name_en"]),
            terms=self.terms,
            effective_from=typed["effective_from"],
            user=self.user,
            now=timezone.now(),
        )
        return gettext("The draft is saved.")

    def get_success_url(self) -> str:
        return admin_url(self.draft, "change", self.draft.pk) if self.draft else super().get_success_url()
