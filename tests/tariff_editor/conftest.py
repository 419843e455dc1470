from tests.staff.conftest import boss, clerk

__all__ = ["boss", "clerk"]
