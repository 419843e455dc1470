"""The jobs that span apps: issuing, correcting, importing, and the steps of a contract. It has no models."""
