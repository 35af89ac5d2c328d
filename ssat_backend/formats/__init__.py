"""Reading and writing formula files."""
