from django.urls import path

from portal.customer import explain_views as views

urlpatterns = [
    path("invoices/<slug:number>/change/", views.change_page, name="invoice_change"),
    path("plans/", views.plans_page, name="plans"),
    path("plans/<int:contract_pk>/move-out/", views.move_out_page, name="request_move_out"),
    path("plans/<int:contract_pk>/option/", views.option_page, name="plan_option"),
]
