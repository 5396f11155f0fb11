"""EEX: ECarbix, the auction reports and the KWK index."""
