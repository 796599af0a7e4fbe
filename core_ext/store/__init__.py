"""Runs in SQLite: records that are only added, under a hash-chained audit trail."""
