"""The data: counts, a distribution over their symbols, and linear quantities of a pmf."""
