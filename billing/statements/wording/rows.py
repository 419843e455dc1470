from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """One figure: `working` is its arithmetic and `note` its reason in plain words. `kind` is for styling."""

    kind: str
    label: str
    amount: str
    working: str = ""
    note: str = ""
    clause: str = ""
