"""Pools in SQLite or PostgreSQL. The database is the only truth; memory is a cache of it."""
