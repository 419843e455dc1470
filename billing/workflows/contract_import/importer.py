"""The steps of an import: read, draft, check, save."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from django.db import IntegrityError, transaction
from django.utils.translation import gettext

from billing.contracts.audit import LONGEST_REASON, Audit
from billing.contracts.changes import first_unbilled_month, next_change
from billing.contracts.columns import CORE, SHAPE
from billing.contracts.models import EligibilityException
from billing.contracts.state import ContractSet, load_contract_set, terms_for
from billing.workflows.contract_import import checking, saving
from billing.workflows.contract_import.entries import Entry, ignored_columns, pass_over_outdated, read_entries
from billing.workflows.contract_import.pending import PendingContract, PendingContracts
from billing.workflows.rechecks import invoices_touched, recheck_edits
from common.db import batches
from common.errors import Refusal, excerpt
from common.months import format_month
from common.tables import Table, open_table
from tariffs.book import TariffBook

# Given a step's items and its name, passes the items on while it shows how far the step has come.
Tracker = Callable[[Iterable[Any], str], Iterable[Any]]


@dataclass
class Summary:
    """Counts of contracts, and what staff should know about the file."""

    created: int
    updated: int
    unchanged: int
    ignored_columns: list[str]
    notes: list[str]


def import_contracts(
    *,
    path: Path,
    recorded_by: str,
    now: datetime,
    name: str = "",
    dry_run: bool = False,
    track: Tracker = lambda items, _: items,
) -> Summary:
    """Raises `BadFile` with every problem, having changed nothing. `recorded_by` signs the history."""
    with open_table(path, SHAPE, name=name) as table:
        entries = list(track(read_entries(table), gettext("Reading rows")))
    if not entries and not table.problems:
        raise table.problems.fatal(Refusal("The file has headings but no contracts."))
    source = excerpt(name or path.name, LONGEST_REASON - 1).strip()
    try:
        with transaction.atomic():
            register = _register_for(table, entries)
            outdated = pass_over_outdated(entries, register)
            drafting = _checked_drafts(table, entries, register, track)
            changed = [draft for draft in drafting if _changes_anything(draft, drafting)]
            edits = [(draft.stored, draft.record) for draft in changed if draft.stored]
            touched = invoices_touched(edits)
            notes = outdated + [
                f"{draft.record.contract.code}: {note}"
                for draft in changed
                for note in _notes(draft, drafting, touched.get(draft.record.contract.pk, {}).values())
            ]
            if not dry_run:
                _save(changed, drafting, track, Audit(by=recorded_by, at=now, reason=source))
                recheck_edits(edits=edits, now=now)
    except IntegrityError as error:
        cause = Refusal("Someone else changed the same records during the import. Run it again.")
        raise table.problems.fatal(cause) from error
    created = sum(draft.stored is None for draft in changed)
    return Summary(
        created, len(changed) - created, len(entries) - len(changed), ignored_columns(table), notes
    )


def _register_for(table: Table, entries: list[Entry]) -> ContractSet:
    def given(*columns: str) -> set[str]:
        return {value for entry in entries for column in columns if (value := entry.values.get(column))}

    register = load_contract_set(
        contracts=given("contract_id", "main_contract"),
        customers=given("customer_id"),
        points=given("supply_point"),
    )
    _require_columns(table, register, contracts=given("contract_id"), customers=given("customer_id"))
    return register


def _checked_drafts(
    table: Table, entries: list[Entry], register: ContractSet, track: Tracker
) -> PendingContracts:
    drafting = PendingContracts(register, TariffBook())
    for entry in track(entries, gettext("Comparing rows")):
        drafting.add(entry)
    checking.link_main_contracts(drafting)
    for draft in track(list(drafting), gettext("Checking rows")):
        checking.check_alone(draft, drafting)
    checking.check_together(drafting)
    table.problems.raise_if_any()
    return drafting


def _require_columns(
    table: Table, register: ContractSet, *, contracts: set[str], customers: set[str]
) -> None:
    lacking = [column for column in CORE if column not in table]
    if lacking and not (contracts <= register.records.keys() and customers <= register.customers.keys()):
        cause = Refusal("These columns are missing: {columns}.", columns=", ".join(lacking))
        raise table.problems.fatal(cause, row=table.heading_row)


def _changes_anything(draft: PendingContract, drafting: PendingContracts) -> bool:
    return (
        draft.contract_changed
        or draft.conditions_changed
        or draft.reliefs_changed
        or bool(draft.waivers)
        or draft.record.contract.customer.code in drafting.changed_customers
    )


def _save(drafts: list[PendingContract], drafting: PendingContracts, track: Tracker, act: Audit) -> None:
    customers = [
        each for code, each in drafting.register.customers.items() if code in drafting.changed_customers
    ]
    for some in batches(track(customers, gettext("Saving customers"))):
        saving.save_customers(customers=some)
    saving.release_supply_points(drafts=drafts)
    reserves_last = sorted(drafts, key=lambda draft: draft.record.contract.main_contract is not None)
    for batch in batches(track(reserves_last, gettext("Saving contracts"))):
        saving.save_contracts(drafts=batch, act=act, book=drafting.book)


def _notes(
    draft: PendingContract, drafting: PendingContracts, invoice_numbers: Collection[str]
) -> Iterator[str]:
    record, contract = draft.record, draft.record.contract
    if draft.conditions_changed and draft.since > contract.start:
        yield gettext("The new plan, size or prices apply from {day}.").format(day=draft.since)
    if draft.corrects_billed and (until := next_change(record, draft.since)):
        yield gettext("The change recorded for {day} stays as it is. Check it too.").format(day=until)
    if invoice_numbers:
        yield gettext(
            "This alters billed days. These invoices are rechecked, and flagged if they differ: {numbers}."
        ).format(numbers=", ".join(invoice_numbers))
    if draft.reliefs_changed and record.billed:
        month = format_month(first_unbilled_month(record))
        yield gettext("Levy relief has changed. Bills before {month} keep theirs.").format(month=month)
    for rule in draft.waivers:
        yield gettext("Exception recorded: {rule}.").format(rule=EligibilityException.Rule(rule).label)
    plan_start = drafting.book.versions(draft.conditions.plan_id)[0].effective_from
    if draft.conditions_changed and draft.since < plan_start and not contract.first_bill_month:
        yield gettext("The plan starts on {day}. Periods that begin earlier will be held.").format(
            day=plan_start
        )
    if contract.end is None and terms_for(draft.conditions, drafting.book).eligibility.term_under_a_year:
        yield gettext("This temporary contract has no end yet. It must last less than a year.")
    main = contract.main_contract
    if main and (contract.start < main.start or (main.end and record.end > main.end)):
        yield gettext("This reserve is billed for days outside its main contract, {code}.").format(
            code=main.code
        )
