from django.utils import timezone

from billing.uploads.models import Upload


def add_upload(name):
    """A refused file, with `name` wherever its text goes."""
    now = timezone.now()
    upload = Upload.objects.create(
        kind="usage", origin="admin", status="refused", file_name=name, size=1, sent_at=now, touched_at=now
    )
    upload.problems.create(effect="error", row=1, column=name, template="{value}", params={"value": name})
    return upload
