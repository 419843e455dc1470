"""Invoice JSON that the release of format 1 stored."""

import importlib
import json
import re
from dataclasses import MISSING, fields, replace
from datetime import date
from decimal import Decimal
from functools import partial, reduce
from hashlib import sha256
from itertools import cycle
from operator import getitem
from pathlib import Path

import pytest
from pydantic import TypeAdapter, ValidationError

from billing.invoicing import snapshot
from billing.invoicing.models import Invoice
from billing.invoicing.snapshot import InvoiceHeader
from billing.metering.estimates.workings import (
    AgreedUsage,
    ByDays,
    ByEquipment,
    ByErrorRate,
    ByReference,
    Days,
    Load,
    estimate,
)
from billing.quotes.answers import answer
from billing.rating.charges.basic import BasicCharge
from billing.rating.inputs import Request
from billing.rating.results import Bill, Line
from billing.workflows.verify.checks import find_faults
from common.text import Text
from tests.support.factories import make_invoice

DOCUMENTS = json.loads((Path(__file__).parent / "format_1.json").read_text())


def stored(document):
    return Invoice(**{name: text for name, text in document.items() if name.endswith("_json")})


@pytest.mark.parametrize("document", DOCUMENTS, ids=lambda document: document["answer"]["number"])
def test_an_invoice_opens_with_the_figures_that_it_had(document):
    invoice, then = stored(document), document["answer"]
    now = answer(then["id"], invoice.bill, -1 if then["status"] == "cancellation" else 1)
    assert now == {name: then[name] for name in now}
    assert invoice.header.contract_id == then["contract_id"]
    assert (str(invoice.request.start), str(invoice.request.end)) == (then["start"], then["end"])


def classes_under(*kinds):
    nested = {each for kind in kinds for held in snapshot.classes_by_field(kind).values() for each in held}
    return {*kinds, *classes_under(*nested)} if kinds else set()


CLASSES = classes_under(InvoiceHeader, Request, Bill)
READERS = {
    "heading_json": snapshot.read_header,
    "request_json": snapshot.read_request,
    "bill_json": snapshot.read_bill,
}
# Digests of field names. A line is added for a new format, and none is ever edited.
ALWAYS_STORED = "9e1f9a1e0d55"
FIELDS_OF_FORMAT = {2: "05a947d312c2", 3: "ba7d486017d7", 4: "e9779b6baa71"}


def digest(names):
    return sha256(" ".join(sorted(f"{kind.__name__}.{name}" for kind, name in names)).encode()).hexdigest()[
        :12
    ]


def test_a_field_cannot_be_added_without_saying_what_it_was_on_earlier_invoices():
    every = {(kind, field.name) for kind in CLASSES for field in fields(kind)}
    pinned = {(kind, name) for kind, values in snapshot.LEFT_OUT.items() for name in values}
    assert pinned <= every
    assert digest(every - pinned) == ALWAYS_STORED, "Give the new field a value in snapshot.LEFT_OUT."
    assert digest(every) == FIELDS_OF_FORMAT[snapshot.FORMAT], (
        "The fields have changed: raise snapshot.FORMAT."
    )


def rewritten():
    return [snapshot.write(read(each[name])) for each in DOCUMENTS for name, read in READERS.items()]


def test_changing_every_default_alters_no_invoice(monkeypatch, request):
    before = rewritten()
    request.addfinalizer(partial(importlib.reload, snapshot))
    with monkeypatch.context() as patch:
        for field in (field for kind in CLASSES for field in fields(kind)):
            if field.default is not MISSING or field.default_factory is not MISSING:
                patch.setattr(field, "default", "changed")
                patch.setattr(field, "default_factory", MISSING)
        importlib.reload(snapshot)
        assert TypeAdapter(Text).validate_json('{"ja": ""}').en == "changed"
        assert rewritten() == before
        assert [snapshot.write(read(text)) for text, read in zip(before, cycle(READERS.values()))] == before


@pytest.mark.parametrize(
    "working",
    [
        ByDays(Decimal(300), (Days(30),), (Days(31, Decimal(30), "A"),)),
        ByEquipment((Load("見本", Decimal(2), Decimal(10)),)),
        ByReference(Decimal(300)),
        ByErrorRate(Decimal(300), Decimal(4), "known"),
    ],
)
def test_each_kind_of_agreed_usage_opens_from_format_1(working):
    agreed = AgreedUsage(estimate("reference", working), date(2026, 2, 12))
    header = replace(stored(DOCUMENTS[0]).header, agreed_usage=agreed)
    text = TypeAdapter(InvoiceHeader).dump_json(header, exclude_defaults=True).decode()
    assert snapshot.read_header(text) == header


def test_new_documents_are_marked_and_whole():
    document = json.loads(snapshot.write(stored(DOCUMENTS[0]).bill))
    assert document["format"] == snapshot.FORMAT
    assert document["lines"][0].keys() == {field.name for field in fields(Line)}


@pytest.mark.parametrize("start", ['{"format":99,', '{"format":"x",', "[", '{"bill_month":1}'])
def test_a_damaged_document_or_one_of_a_later_format_is_not_guessed_at(start):
    with pytest.raises(ValidationError):
        snapshot.read_bill(start + DOCUMENTS[0]["bill_json"][1:])


def leaves(value, path=()):
    if isinstance(value, dict | list):
        for key, each in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(each, (*path, key))
    else:
        yield path, value


def test_bills_are_compared_by_every_figure_and_no_wording():
    bill = next(bill for each in DOCUMENTS if (bill := stored(each).bill).apart and bill.parts)
    seen = set()
    for (*place, name), value in leaves(json.loads(snapshot.write(bill))):
        is_wording = name in ("ja", "en", "clause")
        if is_wording or (name != "format" and re.fullmatch(r"-?[\d.]+", str(value))):
            document = json.loads(snapshot.write(bill))
            reduce(getitem, place, document)[name] = "other" if is_wording else str(Decimal(value) + 1)
            assert snapshot.same_figures(bill, snapshot.read_bill(json.dumps(document))) == is_wording, name
            seen.add(name)
    assert seen >= {"en", "clause", "amount", "tax", "weight", "net"}


@pytest.mark.django_db
def test_a_changed_label_is_no_fault(monkeypatch):
    earlier = make_invoice()
    monkeypatch.setattr(BasicCharge, "label", Text("基本料金", "Standing charge"))
    assert make_invoice().bill.lines[0].label != earlier.bill.lines[0].label
    assert not list(find_faults())
