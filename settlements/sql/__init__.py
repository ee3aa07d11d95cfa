"""SQL views that turn the slots of ledgers into rows."""
