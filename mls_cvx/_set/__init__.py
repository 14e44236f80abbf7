"""The set of pmfs that the counts allow.

`band` has its edges, `classes` merges equal symbols, and `geometry` and `curve` compute on those.
`region` is the public set; `losses` and `worst_case` put it into a user's cvxpy problem.
"""
