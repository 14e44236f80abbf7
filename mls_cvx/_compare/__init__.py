"""Estimators, and solvers, side by side."""
