"""Card and account numbers, as shown to anyone who does not need them whole."""

DIGITS_SHOWN = {"nanaco": 4, "account_number": 3}


def masked(field: str, number: str) -> str:
    return f"**** {number[-DIGITS_SHOWN[field] :]}" if number else ""
