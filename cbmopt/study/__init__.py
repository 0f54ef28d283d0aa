"""Studies over many problems."""
