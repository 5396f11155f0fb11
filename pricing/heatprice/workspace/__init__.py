"""The workspace folder, and the State that every command, view and task asks."""
