"""What every part of the site shares: middleware, logs, health, forms and responses."""
