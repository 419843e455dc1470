"""What every layer shares: refusals, months, bilingual text and file reading."""
