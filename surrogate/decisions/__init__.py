"""The interactive decision loop, and questions to an expert."""
