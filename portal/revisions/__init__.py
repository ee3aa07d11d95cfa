"""Numbered changes to the inputs, so that they can be read as they stood at any earlier time.

The inputs are the Master File, awards, tags, prices, demand and bills. Start with ``operations``,
which opens and commits a revision, and then ``changes``, which writes its rows.
"""
