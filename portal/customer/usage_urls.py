from django.urls import path

from portal.customer import downloads
from portal.customer import usage_views as views

urlpatterns = [
    path("usage/", views.usage_months, name="usage"),
    path("usage/days/", views.usage_days, name="usage_days"),
    path("usage/half-hours/", views.usage_half_hours, name="usage_half_hours"),
    path("usage/months.csv", downloads.months_csv, name="usage_months_csv"),
    path("usage/half-hours.csv", downloads.half_hours_csv, name="usage_half_hours_csv"),
    path("invoices/<int:year>.zip", downloads.year_zip, name="invoices_zip"),
]
