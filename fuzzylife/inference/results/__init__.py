"""What every fit can tell; comparing fits; saving them."""
