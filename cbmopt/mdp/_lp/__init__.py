"""The open Pyomo model, the ways to solve it, and recovering a policy from its optimum."""
