"""Logins: their pages and mail, the second factor, and what each may see."""
