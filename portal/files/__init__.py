"""Reading files as people save them, and writing CSV. Nothing here knows about Django."""
