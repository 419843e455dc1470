"""The API's published plans and their terms."""

from datetime import date
from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from ninja import Path, Query, Router
from pydantic import BaseModel, Field

from portal.api.access import ApiRequest, Bearer
from portal.api.fields import Code
from portal.api.models import Scope
from portal.api.paging import Page, Paging, page_of
from tariffs.models import Plan, PlanVersion
from tariffs.terms import Terms

router = Router(tags=["Plans"], auth=Bearer(Scope.PLANS))


class PlanSummary(BaseModel):
    code: str = Field(examples=["nanaco-eco-b"])
    name_ja: str = Field(examples=["見本プラン"])
    name_en: str = Field(examples=["Sample plan"])
    withdrawn_from: date | None = Field(description="No day from this one is priced.", examples=[None])


class PublishedVersion(BaseModel):
    effective_from: date = Field(description="In force until the next version's.")
    terms: Terms


class PlanDetail(PlanSummary):
    versions: list[PublishedVersion]


class PlanPage(Page):
    items: list[PlanSummary]


@router.get("/plans", response=PlanPage)
def list_plans(request: ApiRequest, paging: Query[Paging]) -> dict[str, Any]:
    """Every plan that has a published version."""
    return page_of(_published_plans(), paging, _summary)


@router.get("/plans/{code}", response=PlanDetail)
def get_plan(request: ApiRequest, code: Path[Code]) -> dict[str, Any]:
    """A plan with the terms of each published version, earliest first. Drafts are left out."""
    plan = get_object_or_404(_published_plans(), code=code)
    versions = [
        PublishedVersion(effective_from=version.effective_from, terms=version.terms)
        for version in plan.versions.exclude(published_at=None)
    ]
    return _summary(plan) | {"versions": versions}


def _published_plans() -> QuerySet[Plan]:
    return Plan.objects.filter(pk__in=PlanVersion.objects.exclude(published_at=None).values("plan"))


def _summary(plan: Plan) -> dict[str, Any]:
    return {name: getattr(plan, name) for name in PlanSummary.model_fields}
