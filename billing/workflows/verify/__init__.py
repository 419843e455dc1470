"""`verify`: checking everything stored against what it was made from."""
