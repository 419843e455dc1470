"""An invoice's page: what was frozen at issue, in the statement's own words, and what became of it."""

from collections.abc import Iterator

from django.utils.translation import gettext as _

from billing.invoicing.models import Invoice
from billing.statements.models import LostFile, Mail, Statement
from billing.statements.wording import Row, word_bill
from billing.statements.wording.agreed import word_agreement
from common import formats
from common.text import localised
from portal.staff.core.components import (
    EMPTY,
    Alert,
    Facts,
    Panel,
    Table,
    Tone,
    admin_url,
    badge,
    facts_of,
    field_label,
    link,
)

_MAIL_TONES: dict[str, Tone] = {
    Mail.Status.SENT: "success",
    Mail.Status.PRINTED: "success",
    Mail.Status.DEFERRED: "warning",
    Mail.Status.FAILED: "danger",
}


def invoice_panels(invoice: Invoice) -> list[Panel]:
    if invoice.is_opening:
        return [*_alerts(invoice), _opening_summary(invoice), _afterwards(invoice)]
    return [
        *_alerts(invoice),
        _summary(invoice),
        *_working(invoice),
        _parties(invoice),
        _afterwards(invoice),
        *pdf_panels(invoice),
    ]


def mail_badge(mail: Mail) -> str:
    return badge(mail.get_status_display(), _MAIL_TONES.get(mail.status, "info"))


def delivery_badge(statement: Statement) -> str:
    if statement.withdrawn:
        return badge(Mail.Status.WITHDRAWN.label, "info")
    if statement.mail:
        return mail_badge(statement.mail)
    if statement.error:
        return badge(_("The PDF failed"), "danger")
    return badge(_("Waiting for its PDF") if statement.released else _("Not released"), "info")


def _alerts(invoice: Invoice) -> Iterator[Alert]:
    if invoice.is_opening:
        yield Alert(_("This was carried over from the former system. It has no PDF, tax or interest."))
    elif invoice.header.issuer is None:
        yield Alert(_("This is a sample: no issuer was set when it was issued."), "warning")
    if flag := getattr(invoice, "flag", None):
        yield Alert(
            flag.message, "info" if flag.dismissed_at else "warning", url=admin_url(flag, "change", flag.pk)
        )
    for other, text in (
        (getattr(invoice, "cancellation", None), _("It was cancelled by {number}.")),
        (getattr(invoice, "replacement", None), _("It was replaced by {number}.")),
        (invoice.cancels, _("It cancels {number}.")),
        (invoice.replaces, _("It replaces {number}.")),
    ):
        if other:
            yield Alert(text.format(number=other.number), "warning", url=admin_url(other, "change", other.pk))


def _opening_summary(invoice: Invoice) -> Facts:
    names = ["reference", "number", "status", "customer", "contract", "amount_due", "due_on"]
    rows = facts_of(invoice, [*names, "reason"] if invoice.reason else names)
    for entry in invoice.points_entries.all():
        rows.append((entry.scheme_name, link(entry, f"{entry.points:,} ({entry.get_status_display()})")))
    return Facts(invoice.get_kind_display(), rows)


def _summary(invoice: Invoice) -> Facts:
    names = [
        "number",
        "status",
        "customer",
        "contract",
        "bill_month",
        "amount_due",
        "issued_on",
        "due_on",
        "kwh",
    ]
    rows = facts_of(invoice, [*names, "reason"] if invoice.reason else names)
    plans = dict.fromkeys(localised(part.plan_name) for part in invoice.bill.parts)
    if not plans:
        return Facts(_("invoice"), rows + facts_of(invoice, ["kind"]))
    rows += [(_("Period billed"), formats.period(invoice.start, invoice.end)), (_("plan"), " / ".join(plans))]
    if invoice.prepaid:
        rows.append((_("Covered at issue by earlier payments"), formats.yen(invoice.prepaid)))
        rows.append((_("Left to pay at issue"), formats.yen(invoice.left_at_issue)))
    return Facts(_("invoice"), rows)


def _working(invoice: Invoice) -> Iterator[Panel]:
    if agreed := invoice.header.agreed_usage:
        yield Facts(_("Agreed usage"), word_agreement(agreed))
    worded = word_bill(invoice.bill, sign=invoice.sign)
    for section in worded.sections:
        yield _table(section.title or _("Lines of the bill"), section.rows)
        if section.demand:
            yield _table(_("Demand and power factor"), section.demand)
    yield _table(_("Total"), worded.totals)
    for adjustment in worded.adjustments:
        if adjustment.is_sample:
            yield Alert(_("The fuel prices below are invented samples."), "warning")
        title = " / ".join(filter(None, [adjustment.title, adjustment.plan, adjustment.window]))
        yield _table(title, [*adjustment.prices, *adjustment.steps])
    if worded.points:
        yield _table(worded.points_name, worded.points)


def _table(title: str, rows: list[Row]) -> Table:
    cells = [
        (row.label, "\n".join(filter(None, [row.working, row.note])), row.amount, row.clause) for row in rows
    ]
    headings = [_("Rule"), _("How it is worked out"), _("Result"), _("Clause")]
    return Table(title, headings, cells, figures=[2], style="working")


def _parties(invoice: Invoice) -> Facts:
    header, issuer = invoice.header, invoice.header.issuer
    rows = [
        (_("Addressee"), header.name),
        (_("address"), header.address),
        (_("supply point number"), formats.supply_point(header.supply_point)),
        (_("place of use"), header.site_address),
        (_("issuer"), issuer.name if issuer else EMPTY),
        (_("registration number"), issuer.registration_number if issuer else EMPTY),
    ]
    return Facts(_("As it stood on the day of issue"), rows)


def _afterwards(invoice: Invoice) -> Facts:
    rows: list[tuple[object, object]] = []
    if statement := getattr(invoice, "statement", None):
        rows.append((_("statement delivery"), link(statement.mail or statement, delivery_badge(statement))))
        if statement.mail:
            rows += facts_of(statement.mail, ["recipient", "attempted_at"])
    else:
        rows.append((_("statement delivery"), EMPTY))
    if receivable := getattr(invoice, "receivable", None):
        rows.append((_("still to pay (yen)"), link(receivable, f"{receivable.outstanding:,}")))
    if entry := getattr(invoice, "points_entry", None):
        rows.append((entry.scheme_name, link(entry, f"{entry.points:,} ({entry.get_status_display()})")))
    return Facts(_("Since it was issued"), rows)


def pdf_panels(invoice: Invoice) -> list[Panel]:
    """A table of the hashes of the invoice's PDFs, oldest first, to check a customer's copy against."""
    stored = getattr(invoice, "statement_file", None)
    if stored is None:
        return []
    files = [(lost.sha256, lost.replaced_on) for lost in invoice.lost_files.all()]
    rows = [
        (_("Reissue") if place else _("Original"), sha256, replaced_on)
        for place, (sha256, replaced_on) in enumerate([*files, (stored.sha256, EMPTY)])
    ]
    return [Table(_("stored PDFs"), ["PDF", "SHA-256", field_label(LostFile, "replaced_on")], rows)]
