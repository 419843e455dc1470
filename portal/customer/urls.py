from django.urls import include, path

from portal.customer import views
from portal.customer.home import home
from portal.customer.language import switch_language

urlpatterns = [
    path("", home, name="home"),
    path("accounts/", include("portal.customer.account_urls")),
    path("accounts/api-tokens/", include("portal.customer.api_tokens")),
    path("language/<slug:code>/", switch_language, name="switch_language"),
    path("invoices/", views.invoice_list, name="invoices"),
    path("invoices/<slug:number>/", views.invoice_page, name="invoice"),
    path("invoices/<slug:number>.pdf", views.invoice_pdf, name="invoice_pdf"),
    path("", include("portal.customer.explain_urls")),
    path("", include("portal.customer.notice_urls")),
    path("", include("portal.customer.contract_urls")),
    path("", include("portal.customer.usage_urls")),
]
