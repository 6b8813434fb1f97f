"""The results, and their saved and exported forms."""
