"""LP and ILP formulations. `model` and `solver` are the only modules that touch PuLP and HiGHS."""
