"""Alembic migrations, for Postgres and SQLite alike. A released one is never edited."""
