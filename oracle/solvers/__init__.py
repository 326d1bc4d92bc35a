"""Other people's code: its process, its protocol and its round-off. Nothing here knows a check."""
