"""Many pmfs at once, one per row of sparse counts. Nothing here knows of words.

    forms -> cells -> priors -> projector -> result

`front_door` walks that path. `long_form` and `misreadings` help to read a table rightly, and
`transitions` makes one. The projector solves `all_rows` at once by the exact method, or else
`each_row` on its own, in `parallel` batches on `workers`. `rows` has what those share, and
`references` the interpolated priors, which n-gram models use too.
"""
