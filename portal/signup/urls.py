"""The routes of the price list and the application."""

from django.urls import path

from portal.signup import applying, following, prices

urlpatterns = [
    path("prices/", prices.price_list, name="prices"),
    path("prices/<slug:code>/", prices.plan_page, name="plan_prices"),
    path("apply/", applying.apply, name="apply"),
    path("apply/sent/", applying.sent, name="application_sent"),
    path("apply/moving/<int:pk>/", applying.apply_on_moving, name="apply_on_moving"),
    path("apply/link/", following.ask_for_link, name="application_link"),
    path("apply/status/", following.status, name="application"),
    path("apply/status/withdraw/", following.withdraw, name="withdraw_application"),
    path("apply/status/paper.pdf", following.paper, name="application_paper"),
    path("apply/<slug:step>/", applying.apply, name="apply_step"),
]
