"""Looking at inputs and UTIs without issuing any."""
