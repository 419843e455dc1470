"""Which unsent letters go by mail and which on paper: whichever their customer takes now."""

from datetime import datetime

from django.db.models import Exists, OuterRef, Q

from billing.contracts.models import Customer
from billing.statements.mail.letters import INVITATION_KEY
from billing.statements.models import Mail, MailQuerySet

# Not a join, so that an update still checks the mail's own status after waiting for its row.
_customer = Customer.objects.filter(pk=OuterRef("customer"))
_takes_paper = Exists(_customer.filter(delivery=Customer.Delivery.PAPER))
_is_invitation = Q(key__startswith=INVITATION_KEY)

FOR_PAPER = ~_is_invitation & Q(_takes_paper)


def follow_delivery(mails: MailQuerySet, now: datetime) -> int:
    """Move the unsent ones among these to paper or back to mail, and return how many came back.

    An invitation is of no use on paper: it goes while there is an address, and is withdrawn otherwise.
    """
    idle = [Mail.Status.WAITING, Mail.Status.DEFERRED, Mail.Status.FAILED]
    unsent = mails.filter(Q(status__in=idle) | Q(status=Mail.Status.SENDING, next_attempt_at__lte=now))
    at_rest = {"next_attempt_at": None, "in_doubt": Mail.DOUBT_SO_FAR, "error": "", "fault": ""}
    unsent.filter(FOR_PAPER).update(status=Mail.Status.PAPER, **at_rest)
    pointless = unsent.filter(_is_invitation, Exists(_customer.filter(user=None)))
    pointless.update(status=Mail.Status.WITHDRAWN, **at_rest)
    return mails.on_paper().filter(~_takes_paper, paper_only=False).start_afresh(now)
