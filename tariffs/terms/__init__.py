"""What a plan says, as typed and frozen data. A rule that makes no sense raises `Refusal`."""

from tariffs.terms.plan import AREAS, Terms, read_terms

__all__ = ["AREAS", "Terms", "read_terms"]
