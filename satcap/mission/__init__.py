"""What a user asks for: a mission, with its arrival, limits and ranking."""
