"""SQLite and PostgreSQL as tables. SQLAlchemy is imported only when one is read."""
