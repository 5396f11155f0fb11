"""The approved prices of many tariffs for a billing system, and the proof for one objection."""
