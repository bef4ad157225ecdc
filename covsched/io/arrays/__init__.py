"""Binary arrays, and the problems that channels give."""
