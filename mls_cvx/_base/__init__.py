"""What every layer needs: errors, argument checks, array types, root finding and pickling."""
