"""Each setting, declared once. Flags, help, scenario keys and the keywords of read_scenario derive from it."""
