"""Questions that take one or more solves: advice, comparison and frontier."""
