"""What everything uses: errors, limits, values, safe files, threads and child processes."""
