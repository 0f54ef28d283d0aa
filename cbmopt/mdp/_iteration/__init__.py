"""Dynamic programming: the best policy for a given cost, and what any policy achieves."""
