"""`{% load bill_formats %}`: `{{ invoice.total|yen }}`, `{{ invoice.start|period:invoice.end }}`."""

from django import template

from billing.statements import formats
from billing.statements.wording.agreed import word_agreement
from billing.statements.wording.returns import word_return
from common.i18n import localised

register = template.Library()

register.filter(formats.number)
register.filter(formats.yen)
register.filter(formats.sen)
register.filter(formats.signed_sen)
register.filter(formats.long_date)
register.filter(formats.long_month)
register.filter(formats.period)
register.filter(formats.supply_point)
register.filter(localised)
register.filter(word_agreement)
register.filter(word_return)
