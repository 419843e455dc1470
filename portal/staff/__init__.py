"""The back office: a module for each area of work, on the shared pieces in `base` and `action_page`."""
