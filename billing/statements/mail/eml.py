"""The mail backend of the embedded mode."""

import re
import tempfile
from collections.abc import Sequence
from pathlib import Path

from django.conf import settings
from django.core.mail import EmailMessage
from django.core.mail.backends.base import BaseEmailBackend


class EmlBackend(BaseEmailBackend):
    """Writes each mail to a file in EMAIL_FILE_PATH, named by its Message-ID so that a repeat replaces it."""

    def send_messages(self, email_messages: Sequence[EmailMessage]) -> int:
        written = 0
        for message in email_messages:
            if message.recipients():
                try:
                    _write(message, Path(settings.EMAIL_FILE_PATH))
                except OSError:
                    if not self.fail_silently:
                        raise
                else:
                    written += 1
        return written


def _write(message: EmailMessage, folder: Path) -> None:
    mime = message.message()
    name = re.sub(r"[^A-Za-z0-9.-]+", "-", mime["Message-ID"].partition("@")[0]).strip("-.")[:150]
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder, prefix=".") as drafts:
        draft = Path(drafts) / "draft"
        draft.write_bytes(mime.as_bytes())
        draft.replace(folder / f"{name}.eml")
