"""One device on a line: its connection, polls, commands and entities."""
