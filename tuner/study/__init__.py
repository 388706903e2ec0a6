"""A study: its settings, definition, store, coordinator and export. It knows no kind of target."""
