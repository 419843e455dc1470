from django.urls import path

from portal.customer import contract_views, money_views

urlpatterns = [
    path("payments/", money_views.payments, name="payments"),
    path("payments/<int:payment_pk>/receipt.pdf", money_views.receipt, name="receipt"),
    path("points/", money_views.points, name="points"),
    path("contracts/", contract_views.contract_list, name="contracts"),
    path("contracts/<int:contract_pk>/", contract_views.contract_page, name="contract"),
]
