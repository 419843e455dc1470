"""Letters on paper: addressed for a window envelope, and printed in recorded batches."""
