"""Users' files and arrays to problems, and answers back to files."""
