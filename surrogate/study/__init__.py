"""Study and Hybrid: a thin front over the floors below."""
