import socket
from email import message_from_bytes, policy

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import SMTP


@pytest.fixture
def quick_pdfs(monkeypatch):
    """For tests of delivery, which need a file but not its layout. Returns the pages that were typeset."""
    pages = []

    def typeset(html):
        if "印刷不能" in html:
            raise RuntimeError("cannot lay out 印刷不能")
        pages.append(html)
        return b"%PDF-" + html.encode()

    monkeypatch.setattr("billing.statements.pdf.storage.typeset", typeset)
    return pages


class Inbox:
    """`refusals` gives the reply to an address. With `reply_to_data` a mail is read and then refused."""

    def __init__(self):
        self.messages, self.refusals, self.reply_to_data = [], {}, "250 OK"
        self.rcpt_lines = []

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.refusals:
            return self.refusals[address]
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.messages.append(message_from_bytes(envelope.content, policy=policy.default))
        return self.reply_to_data


class Session(SMTP):
    """Keeps each RCPT command as it came, since the handler only gets the address parsed."""

    async def smtp_RCPT(self, arg):
        self.event_handler.rcpt_lines.append(f"RCPT {arg}")
        await super().smtp_RCPT(arg)


class Server(Controller):
    def factory(self):
        return Session(self.handler, **self.SMTP_kwargs)


@pytest.fixture
def smtp_down(settings):
    """Points mail at a port that this test holds and does not listen on."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
        settings.EMAIL_HOST, settings.EMAIL_PORT = held.getsockname()
        yield held


@pytest.fixture
def start_smtp(smtp_down, settings, request):
    def start(handler=None, **options):
        smtp_down.close()
        server = Server(handler or Inbox(), hostname=settings.EMAIL_HOST, port=settings.EMAIL_PORT, **options)
        server.start()
        request.addfinalizer(server.stop)
        return server.handler

    return start


@pytest.fixture
def inbox(start_smtp):
    return start_smtp()
