"""What every layer may use: blocks, errors, plots, templates and worker processes."""
