"""Whose fault it is that a mail did not go: ours, or that one mail's.

The SMTP step does not tell, since Postfix keeps its objections to the client and the sender until RCPT.
"""

import re
import smtplib
import ssl
from dataclasses import dataclass

from billing.statements.mail.server import CutOff
from billing.statements.models import Mail
from common.background import describe
from common.errors import Refusal

Fault = Mail.Fault

_TOO_BIG = r"\b5\.(3\.4|2\.3)\b|message (file )?(size|too (big|large))"
# The first match decides, and None blames the mail. They are matched against a reply such as
# "550 5.1.1 no such user". Words often outrank the enhanced status code (RFC 3463), as 5.7.1 means anything.
_RULES: list[tuple[Fault | None, str]] = [
    (None, _TOO_BIG),
    (Fault.TLS, r"\b[45]\.7\.1[01]\b|starttls|\b(tls|ssl|encryption) (is )?required|must use (tls|ssl)"),
    (Fault.LOGIN, r"^53[0458]|\b[45]\.7\.(8|9|57)\b|not logged in"),
    (Fault.SERVER, r"too many .*\b(this|one|per|single) (session|connection)"),
    (Fault.QUOTA, r"\b5\.4\.5\b|\b(sending|sender|submission|relay|your\b).{0,25}(quota|limit)"),
    # These go on to say of our own address what is otherwise said of a recipient's.
    (Fault.SENDER, r"\b[45]\.1\.[78]\b|sender (address|verif|domain)|send ?as ?denied|storedrv\.submission"),
    (None, r"\b[45]\.(1\.(1|2|3|6|10)|2\.[12])\b|\b5\.4\.1 recipient"),
    (None, r"(user|recipient|mailbox) (is )?(unknown|not found|does not exist|full|disabled|over quota)"),
    (None, r"(unknown|no such|invalid) (user|recipient|mailbox)"),
    (Fault.RELAY, r"\brelay|rcpthosts"),
    (Fault.LOGIN, r"\bauthenticat|\b(smtp.?)?auth\b|\bsasl\b|credentials|pop.before.smtp"),
    (Fault.QUOTA, r"(daily|hourly|rate).{0,20}(quota|limit|exceed)|too (many|much) (e?-?mail|messages)"),
    (Fault.QUOTA, r"throttl|credits exceeded"),
    (Fault.SENDER, r"\b[45]\.7\.(2[0-7]|60)\b|\bsender\b|\bfrom (address|header)|not verified"),
    (Fault.SENDER, r"client host|\b(helo|ehlo|spf|dkim|dmarc|your ip|spamhaus)\b|blocked using"),
    (Fault.SERVER, r"^(?![45])|^421|\b4\.3\.\d\b|\b5\.3\.[125]\b"),
    (Fault.POLICY, r"^5.*(\b5\.7\.|denied|policy|blocked|spam|prohibit|not (allowed|permitted)|limit)"),
    (None, r"^4|\b5\.[126]\.\d+\b|\b5\.4\.4\b|^552"),
    # Whose quota it is, the reply does not say.
    (Fault.POLICY, r"quota"),
]
# What a server answers to RCPT about an address, when it has no enhanced codes.
_BAD_ADDRESS = (501, 550, 551, 553)
# A server may also say these of one recipient only.
_AMBIGUOUS = (Fault.TLS, Fault.SENDER, Fault.RELAY, Fault.POLICY)


@dataclass(frozen=True)
class Failure:
    """Why an attempt failed. With no `fault`, the cause lies with this mail or its recipient alone."""

    error: Exception
    fault: Fault | None = None
    permanent: bool = False
    # The server had the whole message, and gave no verdict.
    in_doubt: bool = False
    # The fault is ours only if other people's mail is refused too.
    ambiguous: bool = False

    def __str__(self) -> str:
        return describe(self.error)


def failure_to_connect(error: Exception) -> Failure:
    """Name the fault behind an error that came before any mail was offered, and so is ours."""
    if isinstance(error, Refusal):
        return Failure(error, Fault.SETTINGS)
    if isinstance(error, ssl.SSLError) or "tls" in str(error).lower():
        return Failure(error, Fault.TLS)
    if isinstance(error, smtplib.SMTPAuthenticationError) or "auth" in str(error).lower():
        return Failure(error, Fault.LOGIN)
    return Failure(error, Fault.SERVER)


def failure_to_send(error: Exception) -> Failure:
    """Judge an error that came while a mail was being offered."""
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        ((code, text),) = error.recipients.values()
        return _judge_reply(error, code, text, otherwise=None if code in _BAD_ADDRESS else Fault.POLICY)
    if isinstance(error, smtplib.SMTPDataError):
        return _judge_reply(error, error.smtp_code, error.smtp_error, otherwise=Fault.POLICY)
    if isinstance(error, smtplib.SMTPSenderRefused):
        return _judge_sender_refusal(error)
    if isinstance(error, smtplib.SMTPServerDisconnected):
        return Failure(error, Fault.SERVER, in_doubt=not isinstance(error, CutOff))
    if isinstance(error, OSError | Refusal):
        return failure_to_connect(error)
    is_unsendable = isinstance(error, ValueError)
    return Failure(error, permanent=is_unsendable, in_doubt=not is_unsendable)


def _judge_reply(error: Exception, code: int, text: bytes | str, *, otherwise: Fault | None) -> Failure:
    fault = _fault_in(_plain(code, text), otherwise)
    return Failure(error, fault, permanent=fault is None and code >= 500, ambiguous=fault in _AMBIGUOUS)


def _judge_sender_refusal(error: smtplib.SMTPSenderRefused) -> Failure:
    """At MAIL FROM the server knows nothing of the mail but its size."""
    reply = _plain(error.smtp_code, error.smtp_error)
    if re.search(_TOO_BIG, reply):
        return Failure(error, permanent=error.smtp_code >= 500)
    fault = _fault_in(reply, None)
    if fault in (None, Fault.POLICY):
        fault = Fault.SENDER if error.smtp_code >= 500 else Fault.SERVER
    return Failure(error, fault)


def _fault_in(reply: str, otherwise: Fault | None) -> Fault | None:
    return next((fault for fault, pattern in _RULES if re.search(pattern, reply)), otherwise)


def _plain(code: int, text: bytes | str) -> str:
    """A reply on one line in lower case, without the addresses and links whose letters could match a rule."""
    words = (text.decode(errors="replace") if isinstance(text, bytes) else text).lower().split()
    kept = (word for word in words if not re.search(r"@|://|\d+\.\d+\.\d+\.\d+", word))
    return " ".join([str(code), *kept])
