"""What a clerk does about paper: print what waits, print one statement, put letters back, stop a batch."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.db.models import Count, Q
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.printing import batches
from billing.printing.addressing import address_of
from billing.printing.models import PrintBatch, PrintedLetter
from billing.printing.tasks import start_printing
from billing.statements.models import Mail, Statement
from common.background import in_background
from common.errors import Refusal
from common.fields import MonthFormField
from portal.staff.core.action_page import ActionPage
from portal.staff.core.components import Alert, Facts, Panel, admin_url

MOST_AT_A_CLICK = 25 * batches.BATCH_SIZE
_KINDS = {"all": Q(), "statements": Q(invoice__isnull=False), "others": Q(invoice=None)}


class _Printing(ActionPage):
    """A page that takes letters into batches, starts them, and leads to them."""

    permission = "printing.add_printbatch"
    made: Sequence[PrintBatch] = ()

    def start(self, made: Sequence[PrintBatch]) -> str:
        self.made = made
        in_background(start_printing)
        text = gettext("Letters taken for printing: {count:,}. Download each batch when it is ready.")
        return text.format(count=sum(batch.letter_count for batch in made))

    def get_success_url(self) -> str:
        if len(self.made) == 1:
            return admin_url(PrintBatch, "change", self.made[0].pk)
        return admin_url(PrintBatch, "changelist")


class PrintForm(forms.Form):
    kind = forms.ChoiceField(
        label=_("What to print"),
        choices=[
            ("all", _("Everything")),
            ("statements", _("Statements")),
            ("others", _("Reminders and notices")),
        ],
    )
    bill_month = MonthFormField(
        label=_("bill month"),
        required=False,
        help_text=_("Only that month's statements. Blank for every month."),
    )


class PrintLetters(_Printing):
    slug = "print"
    title = _("Print the waiting letters")
    per_record = False
    form_class = PrintForm

    def preview(self) -> list[Panel]:
        counts = batches.waiting_letters().aggregate(
            statements=Count("pk", filter=_KINDS["statements"]),
            others=Count("pk", filter=_KINDS["others"]),
            no_postcode=Count("pk", filter=Q(customer__postcode="")),
        )
        rows: list[tuple[object, object]] = [
            (_("Statements"), f"{counts['statements']:,}"),
            (_("Reminders and notices"), f"{counts['others']:,}"),
            (_("Of these, with no postcode"), f"{counts['no_postcode']:,}"),
        ]
        text = gettext(
            "Each PDF holds up to {size} letters, and one click takes up to {most:,}. "
            "A reminder whose amount has changed meanwhile is withdrawn."
        )
        panels: list[Panel] = [
            Facts(Mail.Status.PAPER.label, rows),
            Alert(text.format(size=batches.BATCH_SIZE, most=MOST_AT_A_CLICK)),
        ]
        if count := Statement.objects.waiting().on_paper().count():
            text = gettext("Paper statements that are not released or have no PDF yet: {count:,}")
            panels.append(Alert(text.format(count=count), "warning", url=admin_url(Statement, "changelist")))
        return panels

    def perform(self, form: Any) -> str:
        mails = Mail.objects.filter(_KINDS[form.cleaned_data["kind"]])
        if month := form.cleaned_data["bill_month"]:
            mails = mails.filter(invoice__bill_month=month)
        by, now = self.request.user.get_username(), timezone.now()
        if made := batches.take_letters(mails=mails, made_by=by, now=now, most=MOST_AT_A_CLICK):
            return self.start(made)
        # Not a refusal, which would undo the withdrawal of letters that were found outdated.
        return gettext("No letter is left to print.")


class PrintStatement(_Printing):
    slug = "print"
    title = _("Print for the post")
    explanation = _(
        "Prints this one statement with an address sheet. How later ones are delivered stays as it is."
    )

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return batches.has_printable_statement(record)

    def preview(self) -> list[Panel]:
        return [Facts(self.record.number, [(_("addressed to"), address_of(self.record.customer))])]

    def perform(self, form: Any) -> str:
        by, now = self.request.user.get_username(), timezone.now()
        return self.start([batches.print_one_statement(invoice=self.record, made_by=by, now=now)])


class _LetterField(forms.ModelChoiceField):
    def label_from_instance(self, obj: PrintedLetter) -> str:
        return f"{obj} {obj.mail.customer} {obj.mail.subject}"


class PutBackForm(forms.Form):
    letter = _LetterField(PrintedLetter.objects.none(), label=_("envelope number"), required=False)
    whole = forms.BooleanField(label=_("Every letter of this batch"), required=False)

    def clean(self) -> None:
        if not self.errors and bool(self.cleaned_data["letter"]) == self.cleaned_data["whole"]:
            raise forms.ValidationError(_("Choose one letter, or else every letter."))


class PutBack(ActionPage):
    slug = "put_back"
    title = _("Put back to print again")
    explanation = _(
        "For a letter that came back or was lost: correct the address first, and the next batch takes it. "
        "After a paper jam, just download the file again."
    )
    permission = "printing.change_printbatch"
    form_class = PutBackForm

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return batches.can_be_put_back(record.letters.all()).exists()

    def get_form(self, form_class: Any = None) -> Any:
        form: Any = super().get_form(form_class)
        letters = batches.can_be_put_back(self.record.letters.all())
        form.fields["letter"].queryset = letters.select_related("mail__customer").order_by("position")
        return form

    def perform(self, form: Any) -> str:
        letters = self.record.letters.all()
        if letter := form.cleaned_data["letter"]:
            letters = letters.filter(pk=letter.pk)
        count = batches.put_back(letters=letters, now=timezone.now())
        return gettext("Letters put back: {count:,}").format(count=count)


class StopBatch(ActionPage):
    slug = "stop"
    title = _("Stop this batch")
    explanation = _("Its letters wait again, and none counts as printed.")
    permission = "printing.change_printbatch"

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return record.status == PrintBatch.Status.MAKING

    def perform(self, form: Any) -> str:
        if not batches.give_up(self.record, ""):
            raise Refusal("This batch is no longer being made.")
        return gettext("The batch was stopped.")
