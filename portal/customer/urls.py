from django.urls import include, path
from django.views.generic import RedirectView

from portal.customer import views
from portal.customer.language import switch_language

urlpatterns = [
    path("", RedirectView.as_view(pattern_name="invoices"), name="home"),
    path("accounts/", include("portal.customer.account_urls")),
    path("language/<slug:code>/", switch_language, name="switch_language"),
    path("invoices/", views.invoice_list, name="invoices"),
    path("invoices/<slug:number>/", views.invoice_page, name="invoice"),
    path("invoices/<slug:number>.pdf", views.invoice_pdf, name="invoice_pdf"),
    path("", include("portal.customer.notice_urls")),
]
