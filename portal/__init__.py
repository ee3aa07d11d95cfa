"""Who are you, and what is registered? Also the plumbing that the other packages stand on."""
