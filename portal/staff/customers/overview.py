"""What a customer's page shows above its form: who they are, where their account stands, and the notes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any
from uuid import uuid4

from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.contracts.models import Customer, CustomerNote
from billing.receivables.ledger import credit_of
from billing.receivables.models import LedgerEntry, Receivable
from billing.receivables.standing import Standing, standing_of
from common.formats import long_date, yen
from portal.staff.core.base import may_view
from portal.staff.core.components import EMPTY, Alert, Button, Panel, admin_url
from portal.staff.core.forms import styled
from portal.staff.customers.notes import AddNote, NoteForm
from portal.staff.customers.tables import history
from portal.staff.users.access import login_facts

NOTES_SHOWN = 5


@dataclass
class Tile:
    """A large figure with a line under it."""

    label: StrOrPromise
    figure: str
    caption: str = ""
    is_alarming: bool = False


def overview(
    request: HttpRequest, customer: Customer, *, panels: Sequence[Panel], buttons: Sequence[Button]
) -> dict[str, Any]:
    """The context of the page. Alerts among `panels` go to the top, and the rest to the main column."""
    note_url = admin_url(Customer, AddNote.slug, customer.pk)
    context = {
        "customer": customer,
        "tiles": list(_tiles(request, customer)),
        "alerts": [panel for panel in panels if isinstance(panel, Alert)],
        "panels": [panel for panel in panels if not isinstance(panel, Alert)],
        "buttons": [button for button in buttons if button.url != note_url],
        "side_panels": [*history(request, customer), login_facts(customer)],
    }
    if may_view(request, CustomerNote):
        context["notes"] = list(customer.notes.all()[:NOTES_SHOWN])
        context["all_notes"] = admin_url(CustomerNote, "changelist", customer=customer.pk)
    if request.user.has_perm(AddNote.permission):
        form = NoteForm(auto_id="note_%s")
        for field in form.fields.values():
            styled(field)
        context |= {"note_form": form, "note_url": note_url, "note_key": uuid4()}
    return context


def _tiles(request: HttpRequest, customer: Customer) -> Iterator[Tile]:
    if may_view(request, Receivable):
        standing = standing_of(customer.pk, today=timezone.localdate())
        count = gettext("Open invoices: {count:,}").format(count=standing.open_invoices)
        yield Tile(_("Owed in all"), yen(standing.owed), count)
        yield _overdue_tile(standing)
        yield _debit_tile(standing)
    if may_view(request, LedgerEntry):
        yield Tile(_("Credit held"), yen(credit_of(customer.pk)))


def _overdue_tile(standing: Standing) -> Tile:
    tile = Tile(_("Of which overdue"), yen(standing.overdue), is_alarming=standing.overdue > 0)
    if standing.overdue_since:
        days = (timezone.localdate() - standing.overdue_since).days
        tile.caption = gettext("The oldest by {days:,} day(s)").format(days=days)
    return tile


def _debit_tile(standing: Standing) -> Tile:
    undated = yen(standing.debit_undated)
    if standing.debit_on is None and standing.debit_undated:
        return Tile(_("Next direct debit"), undated, gettext("The day is not yet set"))
    if standing.debit_on is None:
        return Tile(_("Next direct debit"), EMPTY)
    is_past = standing.debit_on < timezone.localdate()
    label = _("Debit awaiting its result") if is_past else _("Next direct debit")
    caption = long_date(standing.debit_on)
    if standing.debit_undated:
        text = gettext("{day}. The next request also takes the overdue {amount}")
        caption = text.format(day=caption, amount=undated)
    return Tile(label, yen(standing.debit_yen), caption)
