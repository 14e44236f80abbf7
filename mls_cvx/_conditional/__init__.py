"""Many pmfs at once, one per row of sparse counts. Nothing here knows of words."""
