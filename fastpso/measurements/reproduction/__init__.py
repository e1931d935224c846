"""What `fastpso reproduce` reruns and how it judges the outcome. Nothing here is public."""
