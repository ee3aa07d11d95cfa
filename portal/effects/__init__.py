"""What a change does to days that are already settled, shown before it is made or told after."""
