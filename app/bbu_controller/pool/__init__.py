"""A pool over time, as plain logic with no HTTP and no SQL.

Each operation reads a `Pool` and returns a `Change`. Nothing has happened until the store has
written that change, after which `Pool.apply` brings the copy in memory up to date.
"""
