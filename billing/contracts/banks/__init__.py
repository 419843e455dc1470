"""Bank accounts: reading them as people give them, and naming their banks and branches."""
