"""SCs, interties, and the dated records that say what each SC may schedule."""
