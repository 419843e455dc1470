"""Wording that is data, such as a plan's name, and so carries both languages with it."""

from dataclasses import dataclass

from common.translation import Translator


@dataclass(frozen=True, slots=True)
class Text:
    ja: str
    en: str = ""

    def in_language(self, language: str | None) -> str:
        return self.en if self.en and language and language.startswith("en") else self.ja


def localised(text: Text) -> str:
    """The text in the active language."""
    return text.in_language(Translator.language())
