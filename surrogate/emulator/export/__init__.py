"""An emulator as source code that runs without this library."""
