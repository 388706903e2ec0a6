"""The kinds of target that are a user's own: functions, commands and scenarios."""
