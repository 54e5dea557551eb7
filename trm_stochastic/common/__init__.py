"""What every layer uses: errors, size limits, wording, safe writing and users' tables."""
