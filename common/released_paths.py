"""Keeps the Python paths that released docs name importable, wherever their code now lives."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

# A released module or package: where it is now, and the names in it that have changed.
MOVED: dict[str, tuple[str, dict[str, str]]] = {
    "billing.contracts.choices": ("billing.contracts.plan_selection", {"Choice": "PlanSelection"}),
    "billing.contracts.history": ("billing.contracts.audit", {"Act": "Audit"}),
    "billing.invoicing.rechecks": ("billing.workflows.rechecks", {}),
    "billing.invoicing.steps": ("billing.workflows.lifecycle", {}),
    "billing.notices.wishes": ("billing.notices.request_input", {"Wish": "ChangeRequestInput"}),
    "billing.statements.letters": ("billing.statements.mail.letters", {}),
    "billing.statements.outbox": ("billing.statements.mail.outbox", {}),
    "portal.staff.action_page": ("portal.staff.core.action_page", {}),
    "portal.staff.base": ("portal.staff.core.base", {}),
    "portal.staff.components": ("portal.staff.core.components", {}),
    "portal.staff.forms": ("portal.staff.core.forms", {}),
}


class _Aliases(MetaPathFinder, Loader):
    """Makes an old name import the very module that the new one does."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, module = name.rpartition(".")
        if name in MOVED:
            return ModuleSpec(name, self, loader_state=MOVED[name])
        if package in MOVED:
            return ModuleSpec(name, self, loader_state=(f"{MOVED[package][0]}.{module}", {}))
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__
        new_name, renamed = module.__spec__.loader_state
        sys.modules[module.__name__] = real = import_module(new_name)
        for old, new in renamed.items():
            setattr(real, old, getattr(real, new))


sys.meta_path.insert(0, _Aliases())
