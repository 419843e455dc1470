"""The history entries that an imported row makes."""

from collections.abc import Iterator

from billing.contracts import history
from billing.contracts.history import Act, Kind
from billing.contracts.importing.drafts import Draft
from billing.contracts.models import Conditions, ContractEvent
from billing.contracts.records import terms_for
from billing.contracts.sizing import size_working
from tariffs.book import TariffBook


def events_of(draft: Draft, act: Act, book: TariffBook) -> Iterator[ContractEvent]:
    record, stored, contract = draft.record, draft.stored, draft.record.contract
    details, reliefs = history.contract_facts(contract), history.relief_facts(record.reliefs)
    if stored is None:
        facts = details | _chosen(draft, book, new_plan=True) | reliefs
        yield history.unsaved_event(contract, Kind.MOVE_IN, act, day=contract.start, after=facts)
        return
    former = stored.conditions_on(draft.since)
    was, end = history.contract_facts(stored.contract), {"end": details.pop("end")}
    former_end = {"end": was.pop("end")}
    chosen = _chosen(draft, book, new_plan=former.plan_id != draft.conditions.plan_id)
    steps = [
        (Kind.AMENDED, None, was, details),
        (Kind.RELIEF, None, history.relief_facts(stored.reliefs), reliefs),
        (Kind.MOVE_OUT if contract.end else Kind.MOVE_OUT_WITHDRAWN, contract.end, former_end, end),
    ]
    if draft.conditions_changed:
        change = Kind.CORRECTION if draft.corrects_billed else Kind.CHANGE
        steps.insert(1, (change, draft.since, _facts(former, book), chosen))
    for kind, day, before, after in steps:
        event = history.unsaved_event(contract, kind, act, day=day, before=before, after=after)
        if event.changes:
            yield event


def _chosen(draft: Draft, book: TariffBook, *, new_plan: bool) -> dict[str, object]:
    """Importing a row confirms what only staff can check."""
    values = draft.entry.values
    return _facts(draft.conditions, book) | {
        "size_working": size_working(*map(values.get, ("breaker_amperes", "wiring", "connected_load_kva"))),
        "confirmed": terms_for(draft.conditions, book).eligibility.confirm if new_plan else (),
    }


def _facts(conditions: Conditions, book: TariffBook) -> dict[str, object]:
    return history.conditions_facts(conditions, book.versions(conditions.plan_id)[0].plan.name)
