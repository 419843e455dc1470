"""The checklist for moving in from another system."""
