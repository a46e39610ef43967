"""What comes back from a repository or from ACER: each kind of file, as `Receipt`s."""
