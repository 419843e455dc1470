"""Files that people send: stored, previewed in the background, and imported once confirmed."""
