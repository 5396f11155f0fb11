"""Why a price moved: between two runs, by index, or with a new base year."""
