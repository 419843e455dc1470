from django.utils import timezone

from billing.contracts.audit import Audit
from billing.contracts.mandate_numbers import mandate_number_of
from billing.contracts.models import Contract
from billing.workflows.lifecycle.moves import amend_contract
from tests.billing.contracts.rows import BANK, home


def numbers():
    return [mandate_number_of(contract) for contract in Contract.objects.order_by("code")]


def test_a_number_is_imported_or_given(load):
    load(home(1, **BANK, mandate_number="１２３"), home(2, **BANK))
    given = f"9090909090{Contract.objects.get(code='K2').pk:010}"
    assert numbers() == ["00000000000000000123", given]
    load(home(1, **BANK), home(2, **BANK, mandate_number=given))
    assert numbers() == ["00000000000000000123", given]


def test_no_two_contracts_share_a_number(load, refused):
    load(home(1, mandate_number="1"))
    rows = [home(2, mandate_number="01"), home(3, mandate_number="3"), home(4, mandate_number="3")]
    assert refused(*rows, home(5, mandate_number="9090909090".ljust(20, "7"))) == {
        (2, "mandate_number"): "Contract K1 has the same mandate number.",
        (4, "mandate_number"): "Contract K3 has the same mandate number.",
        (5, "mandate_number"): "Numbers that begin with 9090909090 are kept for contracts that have none.",
    }
    load(home(1, mandate_number="2"), home(2, mandate_number="1"))
    assert [int(number) for number in numbers()] == [2, 1]


def test_a_mandate_is_confirmed_until_its_account_changes(load):
    load(home(1, **BANK, mandate_confirmed="yes"), home(2, **BANK, mandate_confirmed="yes"))
    load(home(1, **BANK | {"account_number": "7654321"}), home(2, **BANK))
    moved, kept = Contract.objects.order_by("code")
    assert (moved.mandate_confirmed, kept.mandate_confirmed) == (False, True)
    kept.account_number = "7654321"
    amend_contract(contract=kept, act=Audit(by="clerk", at=timezone.now()))
    assert not Contract.objects.filter(mandate_confirmed=True).exists()
