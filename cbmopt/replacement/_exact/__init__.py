"""The plant as a finite MDP: its states numbered, like components lumped, and the fast sweep."""
