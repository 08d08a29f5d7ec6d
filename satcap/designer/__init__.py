"""Joins the studies' itineraries into whole missions, and measures and ranks them."""
