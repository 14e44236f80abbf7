"""The objectives: the base classes, then one file for each family."""
