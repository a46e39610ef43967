"""What the product does. Each operation takes trades from any format."""
