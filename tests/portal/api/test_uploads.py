import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from billing.metering.models import UsageMonth
from billing.uploads.models import Upload
from tests.billing.metering.files import grid, grid_point, split_point
from tests.portal.api.conftest import fault, meter_file
from tests.support.factories import make_contract


@pytest.fixture
def send(api):
    point = make_contract().supply_point.number

    def post(first="0.196", query="", **fields):
        return api.post(
            f"/usage-uploads{query}", {"file": meter_file(first), "supply_point": point, **fields}
        )

    return post


def test_an_upload_is_followed_until_it_is_imported(api, send, django_capture_on_commit_callbacks):
    with django_capture_on_commit_callbacks(execute=True):
        response = send()
    assert (response.status_code, response.json()["done"], response.json()["summary"]) == (202, False, None)
    state = api.get(response["Location"]).json()
    assert (state["status"], state["done"], state["file_name"]) == ("imported", True, "使用量.csv")
    assert (state["summary"]["kwh"], state["summary"]["added"]) == ("4.896", 48)
    assert UsageMonth.objects.count() == 1


def test_a_dry_run_stores_no_usage(send, as_if_committed):
    state = send(dry_run="true").json()
    assert (state["status"], state["done"], state["summary"]["added"]) == ("previewed", True, 48)
    assert not UsageMonth.objects.exists()


def test_problems_are_given_by_row_and_column(send, as_if_committed):
    state = send("abc").json()
    assert (state["status"], state["problem_count"]) == ("refused", 1)
    assert state["problems"] == [
        {"effect": "error", "row": 2, "column": "kwh", "message": "“abc” is not a number."}
    ]
    assert not UsageMonth.objects.exists()


@pytest.mark.parametrize(
    ("choice", "effect", "kwh"),
    [({}, "skipped", "41.520"), ({"split_supply": "JP06425"}, "notice", "46.320")],
)
def test_a_split_supply_is_skipped_unless_a_figure_is_chosen(api, as_if_committed, choice, effect, kwh):
    split, whole = (make_contract().supply_point.number for _ in range(2))
    file = SimpleUploadedFile("W5.xml", grid(split_point(split), grid_point(whole)).encode())
    state = api.post("/usage-uploads", {"file": file, **choice}).json()
    assert (state["status"], state["summary"]["kwh"]) == ("imported", kwh)
    assert [each["effect"] for each in state["problems"] if split in each["message"]] == [effect]


@pytest.mark.parametrize(
    ("given", "field"),
    [
        ({"dryrun": "true"}, "dryrun"),
        ({"query": "?dry_run=true"}, "dry_run"),
        ({"dry_run": "perhaps"}, "dry_run"),
        ({"supply_point": "123"}, "supply_point"),
        ({"split_supply": "both"}, "split_supply"),
        ({"file": []}, "file"),
        ({"file": [meter_file(), meter_file()]}, "file"),
    ],
)
def test_a_doubtful_request_imports_nothing(send, given, field):
    assert fault(send(**given)) == (422, field)
    assert not Upload.objects.exists()


def test_other_kinds_of_upload_are_not_shown(api, send):
    address = send()["Location"]
    Upload.objects.update(kind=Upload.Kind.PAYMENTS)
    assert api.get(address).status_code == 404


def test_what_was_not_read_is_a_notice(send, as_if_committed):
    state = send(file=SimpleUploadedFile("a.csv", b"start,kwh,clerk\n2026/1/1 0:30,0.2,x\n")).json()
    assert (state["status"], state["problem_count"]) == ("imported", 0)
    assert state["problems"] == [
        {"effect": "notice", "row": None, "column": None, "message": "These columns were not read: clerk."}
    ]
