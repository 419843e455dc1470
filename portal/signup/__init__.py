"""The pages that need no login: prices, and applying for supply."""
