"""`verify`: claims against exact optima."""
