"""The data, and what is said about its symbols.

`labelled` and `frames` take a user's input apart, `counts` holds it checked, and `held_out` matches
test counts with it. `distribution` is a pmf over its symbols. `quantities` and `margins` are linear
functions of a pmf, made of `features` and compared with bounds that may be `parameters`.
"""
