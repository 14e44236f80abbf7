"""Solvers, and the certificate that every answer must pass."""
