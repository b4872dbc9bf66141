"""What the theories predict for a table."""
