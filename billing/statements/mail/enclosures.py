"""The PDFs that go with a letter besides an invoice's statement. Packages above this one provide them."""

from collections.abc import Callable

from billing.statements.models import Mail

# Given a letter, it returns each PDF that goes with it, by file name.
Provider = Callable[[Mail], dict[str, bytes]]

_providers: list[Provider] = []


def provide(provider: Provider) -> None:
    _providers.append(provider)


def enclosures_of(mail: Mail) -> dict[str, bytes]:
    """The PDFs to attach to the mail or to put in its envelope, by file name."""
    return {name: pdf for provider in _providers for name, pdf in provider(mail).items()}
