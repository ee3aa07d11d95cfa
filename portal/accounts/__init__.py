"""Users, their roles and the SCs that they may see.

``models``, ``roles`` and ``scoping`` say who is asking, and nearly every other part imports them.
The rest signs users in and manages them, and sits above the Master File and the notices.
"""
