"""The routes of the customer's pages."""

from django.urls import path

from portal.customer.views import (
    api_tokens,
    contracts,
    debit,
    downloads,
    home,
    invoices,
    notices,
    payments,
    plans,
    points,
    usage,
)

urlpatterns = [
    path("", home.home, name="home"),
    path("accounts/api-tokens/", api_tokens.token_page, name="api_tokens"),
    path("accounts/api-tokens/<int:pk>/revoke/", api_tokens.revoke, name="revoke_api_token"),
    path("invoices/", invoices.invoice_list, name="invoices"),
    path("invoices/<slug:number>/", invoices.invoice_page, name="invoice"),
    path("invoices/<slug:number>.pdf", invoices.invoice_pdf, name="invoice_pdf"),
    path("invoices/<slug:number>/change/", invoices.change_page, name="invoice_change"),
    path("plans/", plans.plans_page, name="plans"),
    path("plans/<int:contract_pk>/move-out/", plans.move_out_page, name="request_move_out"),
    path("plans/<int:contract_pk>/option/", plans.option_page, name="plan_option"),
    path("notices/", notices.notice_list, name="notices"),
    path("notices/<int:pk>/", notices.notice_page, name="notice"),
    path(
        "notices/<int:pk>/contracts/<int:contract_pk>/<slug:kind>/",
        notices.request_page,
        name="notice_request",
    ),
    path("notices/requests/<int:pk>/withdraw/", notices.withdraw, name="withdraw_request"),
    path("notices/sources/<slug:code>/", notices.sources_page, name="plan_sources"),
    path("payments/", payments.payments, name="payments"),
    path("payments/<int:payment_pk>/receipt.pdf", payments.receipt, name="receipt"),
    path("payments/debit/<int:contract_pk>/", debit.apply, name="apply_for_debit"),
    path("payments/debit/<int:contract_pk>/withdraw/", debit.withdraw, name="withdraw_debit_application"),
    path("points/", points.points, name="points"),
    path("contracts/", contracts.contract_list, name="contracts"),
    path("contracts/<int:contract_pk>/", contracts.contract_page, name="contract"),
    path("usage/", usage.usage_months, name="usage"),
    path("usage/days/", usage.usage_days, name="usage_days"),
    path("usage/half-hours/", usage.usage_half_hours, name="usage_half_hours"),
    path("usage/months.csv", downloads.months_csv, name="usage_months_csv"),
    path("usage/half-hours.csv", downloads.half_hours_csv, name="usage_half_hours_csv"),
    path("invoices/<int:year>.zip", downloads.year_zip, name="invoices_zip"),
]
