"""One search over every kind of record that has a name."""
