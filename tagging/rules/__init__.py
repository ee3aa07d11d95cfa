"""Tags, what they deliver and the rule book, as pure functions over frozen values.

``book`` runs the rules, and lists the modules that hold them. ``findings`` says how to write one.
A rule that only warns belongs in ``advice``. The module ``warnings`` holds no rules: it words the
messages about awards that tags do not match.
"""
