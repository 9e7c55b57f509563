"""Seeded update logs, and load scenarios for a server on loopback."""
