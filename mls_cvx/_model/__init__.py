"""A problem reduced to classes, and each way of stating it in cvxpy."""
