from tests.portal.staff.conftest import boss, clerk

__all__ = ["boss", "clerk"]
