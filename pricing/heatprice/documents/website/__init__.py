"""The static site for § 1a AVBFernwärmeV, made of the documents' blocks."""
