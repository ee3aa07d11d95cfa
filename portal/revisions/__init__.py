"""Numbered changes to the inputs, so that they can be read as they stood at any earlier time."""
