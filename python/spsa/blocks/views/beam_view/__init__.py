"""The live view: a block that takes the messages, their history, and the widget that draws it."""
