"""The inbox: a folder on disk whose files load by themselves, for feeds from other systems."""
