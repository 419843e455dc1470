"""Importing a few rows, and what came of it."""

import pytest

from common.tables import BadFile
from tests.support.bank import load


def told(summary):
    return "\n".join(str(notice).removeprefix("file: ") for notice in summary.notices)


def refusal(folder, content):
    with pytest.raises(BadFile) as refused:
        load(folder, content)
    return str(refused.value)
