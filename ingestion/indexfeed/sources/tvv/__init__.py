"""TV-V: the pay tables of the utilities' collective agreement."""
