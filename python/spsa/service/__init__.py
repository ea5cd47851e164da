"""A real terminal in service: its threads, its loop on a level meter, its outputs and its check."""
