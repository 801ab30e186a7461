"""The server: the Dash app, its callbacks and its routes."""
