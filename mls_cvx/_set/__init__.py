"""The set: the band's edges, classes of equal symbols, geometry, and the public region."""
