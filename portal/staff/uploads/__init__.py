"""Uploading files: the forms, and the page that follows each file to its import."""
