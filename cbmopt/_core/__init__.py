"""What every problem shares: validated values, results, progress and file handling."""
