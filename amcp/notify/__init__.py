"""The channels of `[notify]`: their settings, and one attempt to send by each. No database is known here."""
