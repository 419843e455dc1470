"""`makemessages`: collect the text to translate."""

from django.core.management.commands import makemessages


class Command(makemessages.Command):
    """Django's command, taught that a refusal's template and a term's label are message ids."""

    xgettext_options = [
        *makemessages.Command.xgettext_options,
        "--keyword=Refusal",
        "--keyword=MissingInput:2",
        "--keyword=Shown",
    ]
