"""What is stored of each series, and how fresh it is."""
