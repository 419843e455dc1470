import pytest

from billing.workflows.contract_import import import_contracts
from common.tables import BadFile
from tests.billing.contracts.rows import NOW, everything_stored, write_rows


@pytest.fixture
def load(db, tmp_path):
    """Import rows, and check that importing them again changes nothing."""

    def load(*rows):
        path = write_rows(tmp_path / "contracts.csv", rows)
        summary = import_contracts(path=path, recorded_by="clerk", now=NOW)
        stored = everything_stored()
        assert import_contracts(path=path, recorded_by="clerk", now=NOW).unchanged == len(rows)
        assert everything_stored() == stored
        return summary

    return load


@pytest.fixture
def refused(db, tmp_path):
    """Import rows that must be refused with nothing written. Gives each cause by row and column."""

    def refused(*rows):
        stored = everything_stored()
        with pytest.raises(BadFile) as error:
            import_contracts(path=write_rows(tmp_path / "contracts.csv", rows), recorded_by="clerk", now=NOW)
        assert everything_stored() == stored
        return {(problem.row, problem.column): str(problem.cause) for problem in error.value.problems}

    return refused
