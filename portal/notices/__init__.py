"""Messages to users, in the portal and by e-mail."""
