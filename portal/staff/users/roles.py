"""The three standard roles. `init` keeps their groups in step with this file, and touches no other group."""

from dataclasses import dataclass
from fnmatch import fnmatchcase

from django.contrib.auth.models import Group, Permission
from django.db import transaction


@dataclass(frozen=True)
class Role:
    """A standard group's permissions. `grants` and `withheld` are patterns of `app.codename`."""

    name: str
    grants: tuple[str, ...]
    withheld: tuple[str, ...] = ()

    def has(self, permission: str) -> bool:
        granted = any(fnmatchcase(permission, pattern) for pattern in self.grants)
        return granted and not any(fnmatchcase(permission, pattern) for pattern in self.withheld)


_BILLING = (
    "opening",
    "contracts",
    "metering",
    "invoicing",
    "statements",
    "printing",
    "papers",
    "receivables",
    "accounting",
    "notices",
    "arrears",
    "signup",
)
# Published by others month by month, so entering them is part of running the month.
_MONTHLY_FIGURES = (
    "fuelprices",
    "publishedfuelunit",
    "adjustmentunit",
    "spotday",
    "levy",
    "governmentdiscount",
)

EDITOR = Role("料金プラン編集者（標準）", ("tariffs.*", "notices.*_notice"))
CLERK = Role(
    "請求担当者（標準）",
    (
        *(f"{app}.*" for app in _BILLING),
        "tariffs.view_*",
        *(f"tariffs.*_{name}" for name in _MONTHLY_FIGURES),
    ),
    # These say where customers' money goes.
    withheld=tuple(
        f"*.{action}_{model}"
        for action in ("add", "change", "delete")
        for model in ("issuer", "consignor", "collectionagent")
    ),
)
SUPPORT = Role("サポート・閲覧のみ（標準）", tuple(f"{app}.view_*" for app in (*_BILLING, "tariffs")))
ROLES = {"editor": EDITOR, "clerk": CLERK, "support": SUPPORT}


@transaction.atomic
def update_roles() -> None:
    stored = Permission.objects.values_list("pk", "content_type__app_label", "codename")
    permissions = {f"{app}.{codename}": pk for pk, app, codename in stored}
    for role in ROLES.values():
        group, _ = Group.objects.get_or_create(name=role.name)
        group.permissions.set([pk for name, pk in permissions.items() if role.has(name)])
