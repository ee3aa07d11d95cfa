"""The portal's commands, and what every package's commands share."""
