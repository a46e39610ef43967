"""Every option, and the file that may hold them."""
