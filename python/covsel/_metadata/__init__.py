"""What names and sample sheets say about the samples and the variables."""
