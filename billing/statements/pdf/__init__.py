"""The statement as a PDF."""
