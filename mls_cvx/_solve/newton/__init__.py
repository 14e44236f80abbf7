"""Newton's method on the set, for any objective that is smooth or has only linear kinks.

`optimum` is the way in. Its `iteration` asks the `program` for a `quadratic` model at the present
point, and minimises that: by its `active_set` or a weighted `projection` if few rows bind, else by
an `interior` path.
"""
