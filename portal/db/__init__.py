"""What SQLite and PostgreSQL do differently, behind one interface."""
