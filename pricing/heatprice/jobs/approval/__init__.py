"""Records what people decide about runs and tariffs."""
