"""Other authors' pilot schedulers. None says whom to serve, so each gets the users of ``conventional``."""
