"""Bill runs: planning them, billing each chunk, and holding what must not go out."""
