"""The look of the back office. Its pages are in `portal.staff`."""

from django.templatetags.static import static
from django.utils.translation import gettext_lazy as _

UNFOLD = {
    "SITE_TITLE": _("Meisai back office"),
    "SITE_HEADER": _("Meisai back office"),
    "SITE_SYMBOL": "bolt",
    "SITE_URL": None,
    "SHOW_LANGUAGES": True,
    "STYLES": [
        lambda request: static("staff/staff.css"),
        lambda request: static("staff/customers.css"),
        lambda request: static("staff/tariff-editor.css"),
    ],
    "LOGIN": {"form": "portal.staff.core.login.StaffLoginForm"},
    "SIDEBAR": {"navigation": "portal.staff.core.navigation.sidebar"},
    "DASHBOARD_CALLBACK": "portal.staff.home.page.fill",
    "COLORS": {
        "primary": {
            "50": "#eef8f7",
            "100": "#d5eeec",
            "200": "#acdcd8",
            "300": "#78c1bc",
            "400": "#429f99",
            "500": "#1b7b77",
            "600": "#0f5f5c",
            "700": "#0d4f4d",
            "800": "#0c403e",
            "900": "#0a3433",
            "950": "#05201f",
        },
    },
}
