"""First and second derivatives of cvxpy expressions, and rewriting of their trees."""
