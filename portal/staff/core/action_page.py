"""The one kind of page on which staff do something other than edit a record."""

from typing import Any, ClassVar, cast
from uuid import UUID, uuid4

from django import forms
from django.contrib import messages
from django.contrib.admin import ModelAdmin
from django.contrib.admin.models import CHANGE, LogEntry
from django.contrib.admin.options import get_content_type_for_model
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect
from django.utils.translation import gettext
from django.views.generic import FormView
from django_stubs_ext import StrOrPromise

from portal.models import SubmittedForm
from portal.staff.core.components import Panel, admin_url
from portal.staff.core.forms import styled
from portal.web.forms import refusals_as_errors

# The hidden field that tells one rendering of a form from another.
FORM_KEY = "reference"


class ActionPage(FormView):
    """A page for one action, with a preview and a form. List a subclass in its admin's `action_pages`.

    It gets a button on each record's page, or on the list if `per_record` is false, for staff who have
    `permission`. Only a valid POST calls `perform`, in one transaction with the entry in the history.
    A `Refusal` from it undoes everything and is shown in the form. A form that is sent twice acts once.
    """

    slug: ClassVar[str]
    title: ClassVar[StrOrPromise]
    permission: ClassVar[str]
    explanation: ClassVar[StrOrPromise] = ""
    per_record: ClassVar[bool] = True
    # From a refusal's field to the form's, where they differ.
    aliases: ClassVar[dict[str, str]] = {}

    form_class: type[forms.BaseForm] = forms.Form
    template_name = "admin/staff/action_page.html"
    http_method_names = ["get", "head", "post"]
    model_admin: ModelAdmin = None  # type: ignore[assignment]
    record: Any = None

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return True

    def preview(self) -> list[Panel]:
        return []

    def can_perform(self) -> bool:
        """Whether to offer the form. If not, the page has only its preview, which says why."""
        return True

    def perform(self, form: Any) -> str:
        """Do it, and say what was done, for the user and for the history."""
        raise NotImplementedError

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        if not request.user.has_perm(self.permission):
            raise PermissionDenied
        if self.per_record:
            self.record = self.model_admin.get_object(request, kwargs["object_id"])
        applies = not self.per_record or (self.record is not None and self.applies_to(self.record))
        # Asked second, so that a duplicate POST which commits in between is answered as done, not with a 404.
        if (key := self._form_key()) and SubmittedForm.objects.filter(key=key).exists():
            return self._already_done()
        if not applies:
            raise Http404
        return super().dispatch(request, *args, **kwargs)

    def get_form(self, form_class: Any = None) -> forms.BaseForm:
        form = super().get_form(form_class)
        for field in form.fields.values():
            styled(field)
        return form

    def get_success_url(self) -> str:
        if self.record:
            return admin_url(self.record, "change", self.record.pk)
        return admin_url(self.model_admin.model, "changelist")

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        context = super().get_context_data(**kwargs)
        # Added only for rendering, so that it stays out of the cleaned data that pages pass on.
        if form := context["form"]:
            form.fields[FORM_KEY] = forms.UUIDField(widget=forms.HiddenInput, initial=uuid4, required=False)
        return {
            **self.model_admin.admin_site.each_context(self.request),
            **context,
            "opts": self.model_admin.opts,
            "original": self.record,
            "title": self.title,
            "panels": self.preview(),
        }

    def form_valid(self, form: forms.BaseForm) -> HttpResponse:
        key = self._form_key()
        with refusals_as_errors(form, self.aliases), transaction.atomic():
            # A duplicate POST that is still at work holds the key, so this waits to see whether it commits.
            if key and not SubmittedForm.objects.get_or_create(key=key)[1]:
                return self._already_done()
            outcome = self.perform(form)
            LogEntry.objects.create(
                user=cast(User, self.request.user),
                content_type=get_content_type_for_model(self.model_admin.model),
                object_id=self.record.pk if self.record else None,
                object_repr=str(self.record or self.title)[:200],
                action_flag=CHANGE,
                change_message=outcome,
            )
        if form.errors:
            return self.form_invalid(form)
        messages.success(self.request, outcome)
        return redirect(self.get_success_url())

    def _form_key(self) -> UUID | None:
        try:
            return UUID(self.request.POST.get(FORM_KEY, ""))
        except ValueError:
            return None

    def _already_done(self) -> HttpResponse:
        text = gettext("This form has already been recorded, once. For another entry, open it afresh.")
        messages.warning(self.request, text)
        return redirect(self.get_success_url())
