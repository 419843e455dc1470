"""Invoice JSON that the release of format 1 stored."""

import json
from pathlib import Path

import pytest

from billing.invoicing.answers import answer
from billing.invoicing.models import Invoice

DOCUMENTS = json.loads((Path(__file__).parent / "format_1.json").read_text())


def stored(document):
    return Invoice(**{name: text for name, text in document.items() if name.endswith("_json")})


@pytest.mark.parametrize("document", DOCUMENTS, ids=lambda document: document["answer"]["number"])
def test_an_invoice_opens_with_the_figures_that_it_had(document):
    invoice, then = stored(document), document["answer"]
    now = answer(then["id"], invoice.bill, -1 if then["status"] == "cancellation" else 1)
    assert now == {name: then[name] for name in now}
    assert invoice.heading.contract_id == then["contract_id"]
    assert (str(invoice.request.start), str(invoice.request.end)) == (then["start"], then["end"])
