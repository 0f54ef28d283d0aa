"""What a policy achieves, and what a reader should know of it."""
