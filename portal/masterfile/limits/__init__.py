"""An intertie's limits by the hour, which stand in for its usual ones during a derate."""
