"""Django finds the back office here: importing its modules registers their pages."""

import pkgutil
from importlib import import_module

from portal import staff

for module in pkgutil.walk_packages(staff.__path__, f"{staff.__name__}."):
    import_module(module.name)
