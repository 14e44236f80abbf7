"""From a reduced problem to an answer that can be trusted.

`plan` chooses the routes. A `conic` solver or the user's own gives a raw answer, `finish` refines
and judges it, with an `exact` method or by `newton`, and `gap` bounds what is left.
"""
