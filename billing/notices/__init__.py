"""What customers must be told, and what they ask for in reply."""
