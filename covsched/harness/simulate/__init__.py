"""`simulate`: schemes on the link."""
