"""Whether the readings bear the lock out. Each test gives a verdict, and changes nothing outside itself."""
