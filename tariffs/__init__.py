"""What a plan says: dated versions of typed terms, and the dated indices."""
