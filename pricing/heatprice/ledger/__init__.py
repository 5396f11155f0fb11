"""What a workspace has recorded and what follows from it: runs, decisions, State, the schedule."""
