"""The site's routes: the back office, the API, logins and the customer's pages."""

from allauth.decorators import rate_limit
from django.conf import settings
from django.contrib import admin
from django.urls import include, path
from django.views.generic import RedirectView

from portal.staff.contracts.banks import bank_names
from portal.staff.customers.search import find_customer
from portal.staff.users.passwords import ChangeOwnPassword
from portal.web.language import switch_language

urlpatterns = [
    path("admin/login/", rate_limit(action="login")(admin.site.login)),
    path("admin/password_change/", admin.site.admin_view(ChangeOwnPassword.as_view())),
    path("admin/bank-names/", admin.site.admin_view(bank_names), name="bank_names"),
    path("admin/find/", admin.site.admin_view(find_customer), name="find_customer"),
    path("admin/", admin.site.urls),
    path("api/v1/", include("portal.api.urls")),
    # The admin's language switch posts here; it sets the same cookie as the customers' link.
    path("i18n/", include("django.conf.urls.i18n")),
    path("favicon.ico", RedirectView.as_view(url=f"{settings.STATIC_URL}portal/icon.svg")),
    path("accounts/", include("portal.accounts.urls")),
    path("language/<slug:code>/", switch_language, name="switch_language"),
    path("", include("portal.customer.urls")),
    path("", include("portal.signup.urls")),
]
