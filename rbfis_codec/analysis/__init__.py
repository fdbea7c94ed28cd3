"""Measuring the codec against others, and drawing what a file holds."""
