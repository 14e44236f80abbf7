"""Many pmfs at once, one per row of sparse counts. Nothing here knows of words.

    a table of any form -> cells -> priors -> projector -> result

`front_door` walks that path. The projector solves `all_rows` at once by the exact method, or else
`each_row` on its own, in `parallel`. `rows` has what those share, and `references` the
interpolated priors, which n-gram models use too.
"""
