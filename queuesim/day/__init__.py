"""A whole day: calls and staff that vary, reported and planned period by period."""
