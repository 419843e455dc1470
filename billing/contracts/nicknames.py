"""The names that customers give their own sites."""

from billing.contracts.models import Contract
from billing.contracts.models.contracts import LONGEST_NICKNAME
from billing.contracts.parsers import parse_line


def set_nickname(*, contract: Contract, nickname: str) -> None:
    """Name the contract's site in one printable line. An empty name takes the nickname away."""
    line = parse_line(nickname, max_length=LONGEST_NICKNAME) if nickname.strip() else ""
    Contract.objects.filter(pk=contract.pk, customer=contract.customer_id).update(nickname=line)
