"""Itineraries: the steps of any trajectory, optimised on conics and then in the n-body model."""
