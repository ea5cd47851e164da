"""What all blocks share, and the sink that writes a recording."""
