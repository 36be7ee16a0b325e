"""What is best? The goals, the rule that proposes runs, and the result."""
