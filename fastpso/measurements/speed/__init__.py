"""What `fastpso bench` measures. Nothing here is public."""
