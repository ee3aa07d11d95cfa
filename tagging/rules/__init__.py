"""Tags, what they deliver and the rule book, as pure functions over frozen values."""
