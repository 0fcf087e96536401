"""What the hosts of binary plugins share. Nothing here is public."""
