"""Words each answer once, as blocks, and renders blocks for a terminal, the page or a mail."""
