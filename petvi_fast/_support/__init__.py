"""Arrays, files, limits and progress bars. Each module stands alone, and is imported by name."""
