"""The back office: a package for each area of work, on the shared pieces in `core`."""
