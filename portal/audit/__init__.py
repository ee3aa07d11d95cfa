"""Who did what and when, with before and after."""
