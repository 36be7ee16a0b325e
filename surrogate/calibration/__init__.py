"""Which inputs explain the measurements? Their posterior, and the rule that finds it."""
