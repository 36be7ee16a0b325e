"""The one loop: planning runs, making them, telling them, and a study's changes."""
