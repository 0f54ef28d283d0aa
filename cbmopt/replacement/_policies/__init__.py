"""Policies of every kind, reading those that users bring, and the one simulator."""
