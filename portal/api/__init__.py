"""What every API endpoint shares. Each app keeps its own endpoints in its ``api`` module."""
