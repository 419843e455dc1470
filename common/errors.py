"""`Refusal`, the exception by which all code turns input down."""

from common.translation import gettext


class Refusal(Exception):
    """Input that cannot be accepted, with a message fit for the person who gave it.

    The template is an English message id with `{name}` placeholders. It is translated when shown, so
    pure code can raise it and a stored one can be read in either language. `field` names the input at fault.
    """

    def __init__(self, template: str, /, *, field: str = "", **params: object) -> None:
        super().__init__(template)
        self.template = template
        self.field = field
        self.params = params

    def __str__(self) -> str:
        return gettext(self.template).format(**self.params)

    def storable_params(self) -> dict[str, int | str]:
        return {name: value if isinstance(value, int) else str(value) for name, value in self.params.items()}


class MissingInput(Refusal):
    """A bill needs something that nobody has supplied yet. `reason` is a `Hold.Reason` value."""

    def __init__(self, reason: str, template: str, /, *, field: str = "", **params: object) -> None:
        super().__init__(template, field=field, **params)
        self.reason = reason


def excerpt(value: object, limit: int = 40) -> str:
    """A user's value, made short and printable for quoting in a message."""
    text = str(value)
    shown = "".join(char if char.isprintable() or char == "\u3000" else "?" for char in text[:limit])
    return shown + "…" if len(text) > limit else shown
