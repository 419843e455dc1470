"""Whose fault a mail server's reply is taken for."""

import smtplib

import pytest

from billing.statements.mail.failures import failure_to_send

REPLIES = {
    "login": [
        "530 Authentication required",
        "530 5.7.57 Client not authenticated to send mail",
        "553 5.7.1 <a@example.com>: Sender address rejected: not logged in",
        "550 SMTP AUTH is required for message submission on port 587",
        "503 5.5.1 Error: authentication first",
    ],
    "tls": ["530 5.7.0 Must issue a STARTTLS command first", "538 5.7.11 Encryption required"],
    "sender": [
        "553 5.7.1 <a@example.com>: Sender address rejected: not owned by user b",
        "550 5.1.0 <a@example.com>: Sender address rejected: User unknown in virtual mailbox table",
        "450 4.1.8 <a@example.com>: Sender address rejected: Domain not found",
        "550 Verification failed\nNo such user\nSender verify failed",
        "554 5.2.252 SendAsDenied; a@example.com not allowed to send as b@example.com",
        "554 Message rejected: Email address is not verified.",
        "554 5.7.1 <unknown[192.0.2.1]>: Client host rejected: Access denied",
        "504 5.5.2 <web>: Helo command rejected: need fully-qualified hostname",
        "550 5.7.26 Unauthenticated email is not accepted",
    ],
    "relay": [
        "554 5.7.1 <a@example.com>: Relay access denied",
        "454 4.7.1 <a@example.com>: Relay access denied",
        "550 relay not permitted",
        "550 5.7.54 SMTP; Unable to relay recipient in non-accepted domain",
        "553 sorry, that domain isn't in my list of allowed rcpthosts (#5.7.1)",
    ],
    "quota": [
        "550 5.4.5 Daily user sending limit exceeded.",
        "550 5.4.6 <a@example.com>: Recipient address rejected: Sender Hourly Quota Exceeded",
        "554 5.2.0 STOREDRV.Submission.Exception:SubmissionQuotaExceededException",
        "454 Throttling failure: Maximum sending rate exceeded.",
        "450 4.7.1 Error: too much mail from 192.0.2.1",
    ],
    "server": ["421 4.4.2 Closing", "452 4.3.1 Insufficient system storage"],
    "policy": [
        "554 5.7.1 <a@example.com>: Recipient address rejected: Access denied",
        "550 Administrative prohibition",
        "554 Transaction failed",
    ],
    "for good": [
        "550 5.1.1 <a@example.com>: Recipient address rejected: User unknown in relay recipient table",
        "550 5.1.1 <sender.quota@relay.example.com>... gone",
        "550 5.4.1 Recipient address rejected: Access denied",
        "550 5.7.1 No such user!",
        "552 5.2.2 The email account that you tried to reach is over quota",
        "552 Quota exceeded",
        "552 5.3.4 Your message exceeds the limit",
        "501 5.1.3 Bad recipient address syntax",
        "554 5.6.0 Invalid content",
    ],
    "for now": ["452 4.2.2 Mailbox full", "450 4.7.1 Greylisted", "451 Later"],
}


def verdict(error):
    failure = failure_to_send(error)
    assert not failure.in_doubt and not (failure.fault and failure.permanent)
    return failure.fault or ("for good" if failure.permanent else "for now")


@pytest.mark.parametrize(("kind", "reply"), [(kind, each) for kind in REPLIES for each in REPLIES[kind]])
def test_a_reply_means_the_same_at_rcpt_and_at_data(kind, reply):
    code, text = int(reply[:3]), reply[4:].encode()
    assert verdict(smtplib.SMTPRecipientsRefused({"a@example.com": (code, text)})) == kind
    assert verdict(smtplib.SMTPDataError(code, text)) == kind


def test_a_bare_550_is_about_what_was_last_named():
    assert verdict(smtplib.SMTPRecipientsRefused({"a@example.com": (550, b"No")})) == "for good"
    assert verdict(smtplib.SMTPDataError(550, b"No")) == "policy"
    assert verdict(smtplib.SMTPSenderRefused(550, b"No such user", "a@example.com")) == "sender"


def test_only_its_size_is_a_mails_own_fault_at_mail_from():
    assert verdict(smtplib.SMTPSenderRefused(552, b"Message size exceeds fixed limit", "")) == "for good"
    assert verdict(smtplib.SMTPSenderRefused(550, b"5.4.5 Daily limit", "")) == "quota"
