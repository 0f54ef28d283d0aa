"""A user's own MDP, given as a table or as matrices."""
