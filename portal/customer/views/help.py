"""The help page, which needs no login."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from billing.papers.documents import documents_of
from billing.papers.models import OutageContact, RetailerTexts
from portal.accounts.ownership import contracts_of
from tariffs.models import PlanVersion


@require_safe
def help_page(request: HttpRequest) -> HttpResponse:
    numbers = contracts_of(request.user).values_list("supply_point__number", flat=True)
    own_areas = {number[:2] for number in numbers}
    contacts = list(OutageContact.objects.all())
    context = {
        "own": [contact for contact in contacts if contact.area in own_areas],
        "others": [contact for contact in contacts if contact.area not in own_areas],
        "texts": RetailerTexts.objects.first(),
        "documents": documents_of(PlanVersion.objects.filter(plan__withdrawn_from=None)),
    }
    return render(request, "customer/help.html", context)
