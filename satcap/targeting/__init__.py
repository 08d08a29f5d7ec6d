"""B-plane targeting of a rough state."""
