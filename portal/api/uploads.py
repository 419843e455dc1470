"""The API's uploads of meter files."""

from datetime import date, datetime
from typing import Annotated, Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils import timezone
from ninja import File, Form, Path, Router, Status, UploadedFile
from pydantic import BaseModel, Field

from billing.metering.models import SplitSupply
from billing.uploads.importers import IMPORTERS
from billing.uploads.models import Upload, UploadProblem
from billing.uploads.receiving import receive_upload
from common.errors import Refusal, excerpt
from common.values import parse_bool, parse_int
from portal.api.access import ApiRequest, Bearer
from portal.api.fields import Exact, SupplyPointNumber, check_keys, read_by
from portal.api.models import Scope

router = Router(tags=["Usage uploads"], auth=Bearer(Scope.UPLOAD))


class UploadOptions(BaseModel):
    supply_point: SupplyPointNumber | None = Field(None, description="For a file that names none.")
    split_supply: SplitSupply | None = Field(
        None,
        description="Which of a grid message's two figures to bill. Without it, such a point is skipped.",
    )
    dry_run: Annotated[bool, read_by(parse_bool)] = Field(False, description="Only say what it would do.")


class UsageSpan(BaseModel):
    supply_point: str = Field(examples=["0390000000000000000001"])
    start: date
    end: date
    values: int


class UsageSummary(BaseModel):
    """A value is a half-hour or a period's total. The counts are whole; the lists hold the first spans."""

    layout: str = Field(examples=["long"])
    supply_points: int = Field(examples=[1])
    start: date | None
    end: date | None
    kwh: Exact = Field(examples=["331.785"])
    added: int = Field(examples=[1440])
    replaced: int
    unchanged: int
    missing: int = Field(description="Half-hours lacking between a point's first day and its last.")
    gaps: list[UsageSpan]
    replacements: list[UsageSpan]
    invoices: int = Field(description="How many issued invoices rest on what changes.")


class FileProblem(BaseModel):
    effect: UploadProblem.Effect = Field(
        description="An error refuses the file; `skipped` leaves a point out; a `notice` stops nothing, and "
        "names what was not read or looks doubtful."
    )
    row: int | None = Field(description="As a spreadsheet numbers it.", examples=[3])
    column: str | None = Field(examples=["kwh"])
    message: str = Field(examples=["“abc” is not a number."])


class UsageUpload(BaseModel):
    id: int = Field(examples=[1])
    status: Upload.Status = Field(description="A dry run ends at `previewed`, and an import at `imported`.")
    done: bool = Field(description="False while the file is being worked on: ask again.")
    file_name: str = Field(examples=["usage.csv"])
    sha256: str
    sent_at: datetime
    summary: UsageSummary | None = Field(description="Null until the file is read, and if it is refused.")
    problem_count: int = Field(description="Errors and skipped points, including any too many to list.")
    problems: list[FileProblem]


@router.post(
    "/usage-uploads",
    auth=Bearer(Scope.UPLOAD, most_bytes=IMPORTERS[Upload.Kind.USAGE].largest_bytes),
    response={202: UsageUpload},
    openapi_extra={
        "responses": {202: {"headers": {"Location": {"required": True, "schema": {"type": "string"}}}}}
    },
)
def upload_usage(
    request: ApiRequest, response: HttpResponse, file: File[UploadedFile], options: Form[UploadOptions]
) -> Status[dict[str, Any]]:
    """Takes a meter file in any layout and imports it in the background. Follow `Location` until `done`."""
    # A `dry_run` that is misspelt or misplaced must not become a real import.
    if misplaced := next(iter(request.GET), None):
        raise Refusal("Send this as a form field, not in the address.", field=excerpt(misplaced))
    check_keys(request.POST, UploadOptions.model_fields)
    check_keys(request.FILES, ["file"])
    upload = receive_upload(
        kind=Upload.Kind.USAGE,
        file=file,
        user=request.auth.owner,
        origin=Upload.Origin.API,
        now=timezone.now(),
        supply_point=options.supply_point or "",
        split_supply=options.split_supply or "",
        confirmed=not options.dry_run,
    )
    upload.refresh_from_db()
    response["Location"] = reverse("api:get_usage_upload", args=[upload.pk])
    return Status(202, _state(upload))


@router.get("/usage-uploads/{upload_id}", response=UsageUpload)
def get_usage_upload(
    request: ApiRequest, upload_id: Path[Annotated[int, read_by(parse_int)]]
) -> dict[str, Any]:
    """Where an upload stands, what the file holds, and its problems by row and column."""
    return _state(get_object_or_404(Upload, kind=Upload.Kind.USAGE, pk=upload_id))


def _state(upload: Upload) -> dict[str, Any]:
    return {
        "id": upload.pk,
        "status": upload.status,
        "done": upload.status not in Upload.WORKING,
        "file_name": upload.file_name,
        "sha256": upload.sha256,
        "sent_at": timezone.localtime(upload.sent_at),
        "summary": upload.summary or None,
        "problem_count": upload.problem_count,
        "problems": [
            FileProblem(effect=each.effect, row=each.row, column=each.column or None, message=each.message)
            for each in upload.problems.all()
        ],
    }
