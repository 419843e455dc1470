"""The models of invoices, bill runs and holds, and pricing from stored data. `workflows` does the issuing."""
