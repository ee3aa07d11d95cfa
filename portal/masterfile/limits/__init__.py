"""An intertie's limits by the hour, which replace its usual ones during a derate.

A derate is a time when an intertie can carry less than usual, as when a line is being repaired.
"""
