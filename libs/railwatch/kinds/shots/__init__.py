"""What the chirp probe and the hump-yard step share: finding shots and fitting a line to them."""
