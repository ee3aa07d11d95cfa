"""Background work whose state lives in the database. Celery only delivers."""
