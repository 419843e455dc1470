"""The sample plans that a new plan can start from, and noticing a price left over from one."""

from collections.abc import Iterator
from decimal import Decimal
from functools import cache

from django.utils.translation import gettext

from tariffs.drafts import predecessor
from tariffs.models import PlanVersion
from tariffs.plan_files.reading import CATALOGUE, FiledPlan, read_plan_file


@cache
def templates() -> dict[str, FiledPlan]:
    return {plan.code: plan for plan in read_plan_file(CATALOGUE / "templates.yaml")}


def sample_figures(version: PlanVersion) -> list[Decimal]:
    """The version's figures that a template has under the same key, unless they were published before."""
    samples = {each for plan in templates().values() for each in _figures(plan.terms.model_dump())}
    if earlier := predecessor(version):
        samples -= set(_figures(earlier.terms.model_dump()))
    return list(dict.fromkeys(each[1] for each in _figures(version.terms.model_dump()) if each in samples))


def sample_warning(version: PlanVersion) -> str:
    """A sentence that lists the version's `sample_figures`, or nothing."""
    figures = " / ".join(map(str, sample_figures(version)))
    return figures and gettext("These figures are still a template's samples: {figures}").format(
        figures=figures
    )


def _figures(value: object, key: object = "") -> Iterator[tuple[object, Decimal]]:
    """Each number of three or more significant digits, with its key. Real plans share rounder ones."""
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _figures(inner, name)
    elif isinstance(value, tuple):
        for inner in value:
            yield from _figures(inner, key)
    elif isinstance(value, Decimal | int) and len(Decimal(value).normalize().as_tuple().digits) >= 3:
        yield key, Decimal(value)
