"""Small chances: emulators that reach into the tails, sampling there, and where to run next."""
