"""Mailing a power mix or certificate details, which the portal shows in any case."""

from datetime import date
from functools import partial
from hashlib import sha256

from django.forms import model_to_dict
from django.utils.translation import gettext as _

from billing.notices.announcing import Wording, announce
from billing.notices.models import Notice
from common.formats import long_month, number, span
from common.text import localised
from tariffs.models import CertificateDetail, PowerMix

Disclosure = PowerMix | CertificateDetail


def announce_disclosure(*, disclosure: Disclosure, today: date) -> Notice:
    """Send a notice of a power mix or certificate details. Only edited figures can go out again."""
    stored = type(disclosure).objects.get(pk=disclosure.pk)
    kind = Notice.Kind.POWER_MIX if isinstance(stored, PowerMix) else Notice.Kind.CERTIFICATES
    return announce(
        kind=kind,
        occasion=f"{kind}:{sha256(repr(model_to_dict(stored)).encode()).hexdigest()}",
        word=partial(word_disclosure, disclosure),
        plans=[disclosure.plan],
        effective_on=today,
        today=today,
    )


def word_disclosure(disclosure: Disclosure) -> Wording:
    return _word_mix(disclosure) if isinstance(disclosure, PowerMix) else _word_certificates(disclosure)


def _word_mix(mix: PowerMix) -> Wording:
    shares = [(source, f"{number(share)}%") for source, share in mix.shares()]
    certified = (
        []
        if mix.certified is None
        else [(_("Covered by non-fossil certificates"), f"{number(mix.certified)}%")]
    )
    return Wording(
        _("The power mix of {plan} ({which})").format(plan=mix.plan, which=mix.title),
        [_listed(shares), _listed(certified), localised(mix.note)],
    )


def _word_certificates(detail: CertificateDetail) -> Wording:
    facts = [
        (_("Kind of certificate"), detail.get_kind_display()),
        (_("Generation type"), detail.get_generation_display()),
        (_("Period of generation"), span(long_month(detail.first_month), long_month(detail.last_month))),
        (_("Power station or region"), detail.origin),
    ]
    return Wording(_("The certificates used for {plan}").format(plan=detail.plan), [_listed(facts)])


def _listed(facts: list[tuple[str, str]]) -> str:
    return "\n".join(
        _("{label}: {value}").format(label=label, value=value) for label, value in facts if value
    )
