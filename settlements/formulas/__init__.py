"""The charges, as pure functions over frozen values. Runs and explanations share them.

The letters in comments (M, E, R, B, TEE, X40) are those of docs/settlement.md.
"""
