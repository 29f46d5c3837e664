"""The queries, written once, over SQLite and PostgreSQL."""
