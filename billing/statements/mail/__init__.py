"""The outbox, through which all mail to customers goes."""
