"""Pages for bill runs, holds, invoices, corrections and delivery."""
