"""Journal entries for the accountant, and the files of three packages."""
