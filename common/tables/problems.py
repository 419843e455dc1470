"""What is wrong with a file, and where."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

from django.utils.translation import gettext

from common.errors import Refusal
from common.tables import limits


@dataclass(frozen=True, slots=True)
class Problem:
    """Reads "file: row N, column X: cause". Rows are numbered as a spreadsheet shows them."""

    file: str
    cause: Refusal
    row: int | None = None
    column: str = ""

    def __str__(self) -> str:
        return f"{self.file}: {placed(str(self.cause), row=self.row, column=self.column)}"


def placed(message: str, *, row: int | None, column: str) -> str:
    """A message after its row and column, if it has a row."""
    if row is None:
        return message
    place = gettext("row {row}, column {column}") if column else gettext("row {row}")
    return f"{place.format(row=row, column=column)}: {message}"


@dataclass
class Problems:
    """A file's problems: all are counted, and the first ones are kept."""

    file: str
    listed: list[Problem] = field(default_factory=list)
    count: int = 0

    @cached_property
    def notices(self) -> "Problems":
        """What refuses nothing but must be told, such as the parts of the file that were not read."""
        return Problems(self.file)

    def add(self, cause: Refusal, *, row: int | None = None, column: str = "") -> None:
        self.count += 1
        if len(self.listed) < limits.PROBLEMS_LISTED:
            # A traceback would keep the reader's frames alive.
            self.listed.append(Problem(self.file, cause.with_traceback(None), row, column))

    def fatal(self, cause: Refusal, *, row: int | None = None, column: str = "") -> "BadFile":
        """The error to raise for a problem that ends the reading. It is always listed."""
        problem = Problem(self.file, cause, row, column)
        return BadFile(Problems(self.file, [*self.listed, problem], self.count + 1))

    @contextmanager
    def blaming_the_file(self) -> Iterator[None]:
        """Turn a refusal or a failure to read into a `BadFile` that names this file."""
        try:
            yield
        except BadFile:
            raise
        except Refusal as refusal:
            raise self.fatal(refusal) from refusal
        except OSError as error:
            raise self.fatal(Refusal("The file cannot be read: {reason}", reason=error.strerror)) from error

    def stop_if_too_many(self, *, row: int) -> None:
        if self.count >= limits.PROBLEMS_LISTED:
            raise self.fatal(Refusal("There are too many problems, so reading stopped here."), row=row)

    def raise_if_any(self) -> None:
        if self.count:
            raise BadFile(self)

    def __bool__(self) -> bool:
        return self.count > 0

    def __iter__(self) -> Iterator[Problem]:
        return iter(sorted(self.listed, key=lambda problem: problem.row or 0))

    def __str__(self) -> str:
        lines = [str(problem) for problem in islice(self, limits.PROBLEMS_SHOWN)]
        if unlisted := self.count - len(lines):
            lines.append(gettext("Further problems, not listed: {count}").format(count=unlisted))
        return "\n".join(lines)


class BadFile(Refusal):
    """A refused file. Its message has a line for each problem."""

    def __init__(self, problems: Problems) -> None:
        super().__init__(problems.file)
        self.problems = problems

    def __str__(self) -> str:
        return str(self.problems)
