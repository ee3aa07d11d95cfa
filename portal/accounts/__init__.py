"""Users, their roles and the SCs that they may see."""
