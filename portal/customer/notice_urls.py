from django.urls import path

from portal.customer import notice_views as views

urlpatterns = [
    path("notices/", views.notice_list, name="notices"),
    path("notices/<int:pk>/", views.notice_page, name="notice"),
    path(
        "notices/<int:pk>/contracts/<int:contract_pk>/<slug:kind>/", views.request_page, name="notice_request"
    ),
    path("notices/requests/<int:pk>/withdraw/", views.withdraw, name="withdraw_request"),
    path("notices/sources/<slug:code>/", views.sources_page, name="plan_sources"),
]
