"""One module per published study, whose `compute()` recomputes its table in data/published."""
