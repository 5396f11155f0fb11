"""The tariffs against the networks of the price transparency platform."""
